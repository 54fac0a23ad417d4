package admission

import (
	"cmp"
	"errors"

	"ebbfs/policy"
)

// Options are the admission keys, which go with any policy.
var Options = []policy.Option{
	{Name: "admit", Help: "cache a video on its Kth request; 2 if only another admit key is given"},
	{Name: "admit-gap", Help: "inter-request threshold: and only if the request before came less than this long ago"},
	{Name: "admit-age", Help: "age threshold: cache on the first request if uploaded less than this long ago; with admit-gap, the hybrid"},
	{Name: "admit-oracle", Help: "oracle, simulator only: perfect, binary, top-hitters or ephemeral knowledge of the requests to come"},
	{Name: "admit-limit", Help: "the top-hitters oracle knows videos with at least this many requests, the ephemeral one at most; 5 if not given"},
	{Name: "admit-history", Help: "how many videos' requests to remember; a million, or twice a capacity in objects, if not given"},
}

const (
	defaultKth     = 2
	defaultLimit   = 5
	defaultHistory = 1_000_000
	largestCount   = 1_000_000_000
)

// NeedsFuture reports whether the options ask for an oracle.
func NeedsFuture(options *policy.Options) bool { return oracleOf(options) != "" }

func oracleOf(options *policy.Options) string {
	return options.Choice("admit-oracle", perfect, binary, topHitters, ephemeral)
}

// New returns the gate that the options ask for, or nil if they ask for none.
func New(config *policy.Config, options *policy.Options) (policy.Gate, error) {
	kth := options.Int("admit", 1, largestCount)
	gap, age := options.Duration("admit-gap"), options.Duration("admit-age")
	kind, limit := oracleOf(options), options.Int("admit-limit", 1, largestCount)
	remembered := options.Int("admit-history", 1, largestCount)
	thresholds := gap > 0 || age > 0
	switch {
	case options.Err() != nil:
		return nil, options.Err()
	case limit > 0 && kind != topHitters && kind != ephemeral:
		return nil, errors.New("admit-limit goes with admit-oracle=top-hitters or admit-oracle=ephemeral")
	case kind != "" && (thresholds || remembered > 0):
		return nil, errors.New("admit-oracle does not go with admit-gap, admit-age or admit-history")
	case kind != "":
		return newOracle(kind, cmp.Or(kth, defaultKth), cmp.Or(limit, defaultLimit), config.Future), nil
	case kth == 1 && thresholds:
		return nil, errors.New("admit-gap and admit-age need admit=2 or more")
	case kth == 1 || kth == 0 && !thresholds && remembered == 0:
		return nil, nil
	}
	if remembered == 0 {
		remembered = defaultHistory
		if config.CountObjects {
			remembered = max(remembered, int(min(largestCount, 2*(config.Capacity/policy.ObjectSpace))))
		}
	}
	return newKthRequest(cmp.Or(kth, defaultKth), gap, age, remembered), nil
}
