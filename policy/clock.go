package policy

// eagerTicks is how many ticks run on time with no view between them. Later
// ones come at doubling intervals, so that a jump of years stays cheap.
const eagerTicks = 64

type tickSchedule struct {
	// due is when the next tick runs; wanted is when the policy asked for it.
	due, wanted Time
	lastView    Time
	idleTicks   int
	started     bool
}

// NextEvent is a time before which [Cache.Advance] has nothing to do.
func (c *Cache) NextEvent() Time { return min(c.expiry.earliest, c.schedule.due) }

// Advance runs the expiries and periodic work up to now, in order of time.
// Time never goes back: an earlier now is ignored.
func (c *Cache) Advance(now Time) {
	for c.NextEvent() <= now {
		slot := c.expiry.first(&c.entries)
		at := c.NextEvent()
		if at > now {
			break
		}
		c.now = max(c.now, at)
		if c.expiry.earliest == at {
			c.expire(c.entries.at(slot))
		} else {
			c.tick()
		}
	}
	c.now = max(c.now, now)
}

// wake brings the cache up to the time of a view.
func (c *Cache) wake(now Time) {
	if c.NextEvent() <= now {
		c.Advance(now)
	}
	c.now = max(c.now, now)
	if c.ticker == nil {
		return
	}
	s := &c.schedule
	s.lastView, s.idleTicks = c.now, 0
	if !s.started || s.wanted <= c.now {
		s.started = true
		c.tick()
	}
	s.due = s.wanted
}

func (c *Cache) tick() {
	s := &c.schedule
	s.wanted = max(c.ticker.Tick(c.now), c.now+1)
	s.due = s.wanted
	if s.idleTicks++; s.idleTicks > eagerTicks {
		s.due = max(s.due, c.now.Add(c.now.Sub(s.lastView)))
	}
}

func (c *Cache) expire(e *Entry) {
	var retention Duration
	if c.isOpen(e.Object) {
		// Doubling keeps a file that stays open for years from being rewritten daily.
		c.renew(e, c.now.Add(min(max(2*e.Retention(), Day), max(e.Retention(), Year))))
		return
	}
	if c.renewer != nil && e.state == governed {
		retention = c.renewer.Renew(e)
	}
	if retention <= 0 {
		c.drop(e, Expired)
		return
	}
	c.renew(e, c.expiryAfter(e.Object, retention))
}

// renew rewrites an entry to last until expires.
func (c *Cache) renew(e *Entry, expires Time) {
	c.expiry.remove(&c.entries, e)
	e.Written, e.Expires = c.now, expires
	c.expiry.add(&c.entries, e)
	c.countObjectWrite(e)
	c.stats.WriteBytes += e.HeldBytes(e.Span)
	if c.config.Listener != nil {
		c.config.Listener.Renewed(e)
	}
}
