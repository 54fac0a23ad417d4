package policy

// Open keeps a local file from eviction and expiry until the matching Close.
func (c *Cache) Open(object ID) { c.open[object]++ }

// Close undoes one Open.
func (c *Cache) Close(object ID) {
	if c.open[object]--; c.open[object] > 0 {
		return
	}
	delete(c.open, object)
	if slot := c.Find(object, 0); slot != NoSlot && c.entries.at(slot).Expires != Never {
		c.govern(c.entries.at(slot))
	}
}

func (c *Cache) isOpen(object ID) bool { return len(c.open) > 0 && c.open[object] > 0 }

// Put sets the bytes that a local file takes, evicting others as needed, and
// returns its entry. Writing a new file counts as its first view.
func (c *Cache) Put(object ID, size Bytes) (*Entry, error) {
	part := c.Part(object, size, 0)
	part.Forced = true
	slot := c.Find(object, 0)
	if slot == NoSlot {
		c.view = View{At: c.now, Object: object, Size: size}
		c.Begin(&c.view)
		expires := c.forcedExpiry(&part)
		if !c.makeRoom(&part, part.FullSpace, NoSlot) {
			return nil, ErrNoRoom
		}
		e := c.insert(&part, part.Span, part.FullSpace, expires)
		c.written += e.Space
		c.countWrite(e)
		return e, nil
	}
	e := c.entries.at(slot)
	growth := part.FullSpace - e.Space
	if growth > 0 && !c.makeRoom(&part, growth, slot) {
		return nil, ErrNoRoom
	}
	c.written += max(0, growth)
	e.Part, e.LastUse = part, c.now
	c.resize(e, growth)
	return e, nil
}
