package ebb

import (
	"fmt"

	"ebbfs/policy"
)

// Explain gives the forecast for an object and the sums behind its fate.
func (e *ebb) Explain(object policy.ID, size policy.Bytes) policy.Explanation {
	r := &record{}
	if at := e.rowOf(object); at != noRow {
		r = &e.records.all[at]
	}
	perDay := e.forecast(r) / e.horizonDays()
	return policy.Explanation{ViewsPerDay: &perDay, Reasons: []string{fmt.Sprintf("It has had %d views.", r.Past.Views)}}
}
