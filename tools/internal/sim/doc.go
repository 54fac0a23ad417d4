// Package sim replays a trace under several policies and capacities. [Run]
// returns a [Row] for each pair; printing them is a separate step.
package sim
