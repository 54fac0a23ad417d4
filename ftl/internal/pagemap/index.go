package pagemap

import "slices"

const nodeKeys = 128

// index orders the leaves, so that a walk over a range costs what the range
// holds and not what it spans. It is a B-tree of fixed height two.
type index struct {
	// floors[i] is above every key of nodes[i-1] and at most the first of nodes[i].
	floors []uint64
	nodes  []node
}

type node struct {
	keys   []uint64
	leaves []leafID
}

// atMost counts the sorted keys that are at most key.
func atMost(keys []uint64, key uint64) int {
	base := 0
	for size := len(keys); size > 1; size -= size / 2 {
		// Keys are below 2^63, so the sign picks the half without a branch to mispredict.
		base += size / 2 &^ int(int64(key-keys[base+size/2])>>63)
	}
	if len(keys) > 0 && keys[base] <= key {
		base++
	}
	return base
}

// seek gives the place where key is, or would be inserted.
func (x *index) seek(key uint64) (n, at int, found bool) {
	n = atMost(x.floors, key) - 1
	keys := x.nodes[n].keys
	if at = atMost(keys, key); at > 0 && keys[at-1] == key {
		return n, at - 1, true
	}
	return n, at, false
}

// ceiling gives the first leaf whose key is at least key.
func (x *index) ceiling(key uint64) (leafID, bool) {
	for n, at, _ := x.seek(key); n < len(x.nodes); n, at = n+1, 0 {
		if at < len(x.nodes[n].keys) {
			return x.nodes[n].leaves[at], true
		}
	}
	return 0, false
}

func (x *index) insert(n, at int, key uint64, id leafID) {
	left := &x.nodes[n]
	left.keys, left.leaves = slices.Insert(left.keys, at, key), slices.Insert(left.leaves, at, id)
	if len(left.keys) < nodeKeys {
		return
	}
	cut := nodeKeys / 2
	if at == nodeKeys-1 {
		// Keys mostly arrive in order; leave the node full.
		cut = at
	}
	right := node{
		keys:   append(make([]uint64, 0, nodeKeys), left.keys[cut:]...),
		leaves: append(make([]leafID, 0, nodeKeys), left.leaves[cut:]...),
	}
	left.keys, left.leaves = left.keys[:cut], left.leaves[:cut]
	x.floors, x.nodes = slices.Insert(x.floors, n+1, right.keys[0]), slices.Insert(x.nodes, n+1, right)
}

func (x *index) remove(key uint64) {
	n, at, _ := x.seek(key)
	own := &x.nodes[n]
	own.keys, own.leaves = slices.Delete(own.keys, at, at+1), slices.Delete(own.leaves, at, at+1)
	x.mergeIfSparse(n + 1)
	x.mergeIfSparse(n)
}

// mergeIfSparse folds node n into the one before it.
func (x *index) mergeIfSparse(n int) {
	if n == 0 || n >= len(x.nodes) {
		return
	}
	left, right := &x.nodes[n-1], &x.nodes[n]
	if len(left.keys)+len(right.keys) > nodeKeys/2 {
		return
	}
	left.keys, left.leaves = append(left.keys, right.keys...), append(left.leaves, right.leaves...)
	x.floors, x.nodes = slices.Delete(x.floors, n, n+1), slices.Delete(x.nodes, n, n+1)
}
