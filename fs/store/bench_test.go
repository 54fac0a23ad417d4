package store_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"ebbfs/fs/store"
)

const benchSize = 64 * mib

// atRandom runs an operation on aligned pieces of two sizes.
func atRandom(b *testing.B, operate func(p []byte, offset store.Bytes) (int, error)) {
	for _, size := range []int{4 * kib, mib} {
		b.Run(fmt.Sprintf("%dKiB", size/kib), func(b *testing.B) {
			buffer, random := noise(1, size), rand.New(rand.NewPCG(1, 1))
			b.SetBytes(int64(size))
			b.ReportAllocs()
			for b.Loop() {
				if _, err := operate(buffer, store.Bytes(random.IntN(benchSize/size)*size)); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func benchHandle(b *testing.B) *store.Handle {
	h, err := put(b, open(b, store.Config{Size: 2 * benchSize}), noise(1, benchSize)).Open(0)
	must(b, err)
	return h
}

func BenchmarkFileRead(b *testing.B)      { atRandom(b, benchHandle(b).ReadAt) }
func BenchmarkFileOverwrite(b *testing.B) { atRandom(b, benchHandle(b).WriteAt) }

func BenchmarkObjectRead(b *testing.B) {
	s, v := open(b, originConfig(2*benchSize, "")), newVideo("a", 1, benchSize)
	v.play(b, s)
	r := v.in(s).Open(v, 0)
	atRandom(b, func(p []byte, offset store.Bytes) (int, error) { return r.ReadAt(b.Context(), p, offset) })
}
