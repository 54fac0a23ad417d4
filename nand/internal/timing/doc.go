// Package timing queues operations on dies and channels, and waits for them.
//
// A block is striped over all dies, as the superblocks of real controllers
// are: page p lies on die p mod dies, and an erase occupies every die.
package timing
