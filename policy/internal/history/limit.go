package history

// LimitFor is how many objects are worth remembering beside a cache that holds
// a number of entries.
func LimitFor(entries int) int { return max(1<<16, 8*entries) }
