package lia

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// damage is the function f of equation 5: element i is the coefficient of
// t^(i+1). None is negative, so f is convex and rising.
type damage []float64

const largestCoefficient = 1e9

var damageTerm = regexp.MustCompile(`^(?:(\d+\.?\d*|\.\d+)\*?)?t(?:\^([1-9]))?$`)

// parseDamage reads a polynomial such as t+0.1t^2.
func parseDamage(text string) (damage, error) {
	var f damage
	for term := range strings.SplitSeq(strings.ReplaceAll(text, " ", ""), "+") {
		match := damageTerm.FindStringSubmatch(term)
		if match == nil {
			return nil, fmt.Errorf("damage=%s: want a sum of terms in t up to t^9, none negative or constant, as in t+0.1t^2", text)
		}
		coefficient, err := strconv.ParseFloat(cmp.Or(match[1], "1"), 64)
		if err != nil || coefficient > largestCoefficient {
			return nil, fmt.Errorf("damage=%s: want coefficients up to %g", text, largestCoefficient)
		}
		degree := int(cmp.Or(match[2], "1")[0] - '0')
		for len(f) < degree {
			f = append(f, 0)
		}
		f[degree-1] += coefficient
	}
	return f, nil
}

// of is f(days).
func (f damage) of(days int) (sum float64) {
	for i := len(f) - 1; i >= 0; i-- {
		sum = (sum + f[i]) * float64(days)
	}
	return sum
}

// slope is f'(days), equation 16.
func (f damage) slope(days int) (sum float64) {
	for i := len(f) - 1; i >= 0; i-- {
		sum = sum*float64(days) + float64(i+1)*f[i]
	}
	return sum
}
