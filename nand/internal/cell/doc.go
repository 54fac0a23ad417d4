// Package cell is the threshold-voltage model: it turns wear, programming
// voltage, age and reads into a raw bit error rate, and finds the lowest
// voltage that holds a retention. docs/flash-model.md gives the formulas.
//
// Ages are in days at the profile's own temperature. Wear is in cycles at
// full voltage.
package cell
