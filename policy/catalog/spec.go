package catalog

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"ebbfs/policy"
	"ebbfs/policy/internal/admission"
)

// Spec is a parsed name[:key=value]... string.
type Spec struct {
	text       string
	definition policy.Definition
	given      map[string]string
}

// Parse checks the name and the keys of a SPEC. [Spec.New] checks the values.
func Parse(text string) (Spec, error) {
	fields := strings.Split(text, ":")
	name := strings.ToLower(strings.TrimSpace(fields[0]))
	at := slices.IndexFunc(definitions, func(d policy.Definition) bool { return d.Name == name })
	if at < 0 {
		names := make([]string, len(definitions))
		for i, definition := range definitions {
			names[i] = definition.Name
		}
		return Spec{}, fmt.Errorf("unknown policy %q: the policies are %s", fields[0], strings.Join(names, ", "))
	}
	spec := Spec{text, definitions[at], map[string]string{}}
	for _, field := range fields[1:] {
		key, value, _ := strings.Cut(field, "=")
		if value == "" {
			return Spec{}, spec.wrap(fmt.Errorf("%q is not key=value", field))
		}
		if _, twice := spec.given[key]; twice {
			return Spec{}, spec.wrap(fmt.Errorf("option %q is given twice", key))
		}
		spec.given[key] = value
	}
	if _, err := spec.options(); err != nil {
		return Spec{}, spec.wrap(err)
	}
	return spec, nil
}

// String returns the SPEC as it was typed.
func (s Spec) String() string { return s.text }

// Definition describes the policy that the SPEC names.
func (s Spec) Definition() policy.Definition { return s.definition }

// Oracle reports whether the SPEC needs [policy.Config.Future].
func (s Spec) Oracle() bool {
	options, err := s.options()
	return s.definition.Oracle || err == nil && admission.NeedsFuture(options)
}

// New makes an empty cache under the SPEC.
func (s Spec) New(config policy.Config) (*policy.Cache, error) {
	options, err := s.options()
	if err != nil {
		return nil, s.wrap(err)
	}
	if !s.Oracle() {
		config.Future = nil
	} else if config.Future == nil {
		return nil, s.wrap(errors.New("an oracle sees the future, so it runs only in the simulator"))
	}
	config.Retention = options.Duration("retention")
	gate, err := admission.New(&config, options)
	if err != nil {
		return nil, s.wrap(err)
	}
	cache, err := policy.New(config, gate, func(c *policy.Cache) (policy.Policy, error) {
		return s.definition.New(c, options)
	})
	if options.Err() != nil {
		err = options.Err()
	}
	if err != nil {
		return nil, s.wrap(err)
	}
	return cache, nil
}

func (s Spec) options() (*policy.Options, error) {
	return policy.NewOptions(slices.Concat(s.definition.Options, CommonOptions()), s.given)
}

func (s Spec) wrap(err error) error { return fmt.Errorf("policy %s: %w", s.text, err) }
