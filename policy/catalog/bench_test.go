package catalog

import (
	"testing"

	"ebbfs/policy/internal/policytest"
)

// BenchmarkRealTrace times each policy on 273,200 real requests.
func BenchmarkRealTrace(b *testing.B) {
	requests := policytest.Trace(b, "iqiyi")
	config := policytest.Objects(100)
	config.Future = policytest.Future(requests)
	for _, definition := range definitions {
		b.Run(definition.Name, func(b *testing.B) {
			for b.Loop() {
				cache, err := Spec{text: definition.Name, definition: definition}.New(config)
				if err != nil {
					b.Fatal(err)
				}
				policytest.Play(cache, requests)
			}
		})
	}
}
