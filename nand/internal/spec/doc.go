// Package spec reads and checks flash profiles: the constants of the cell
// model and of timing, as TOML. docs/flash-model.md explains each key.
package spec
