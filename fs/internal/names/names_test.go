package names

import (
	"fmt"
	"log/slog"
	"slices"
	"testing"
	"time"

	"ebbfs/fs/origin"
	"ebbfs/fs/store"
)

func TestPruningKeepsWhatIsCachedOrFresh(t *testing.T) {
	s, err := store.Open(store.Config{Dir: t.TempDir() + "/cache", Size: 8 << 20, Policy: "lru", Origin: "/videos"})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	c := New(nil, s, time.Minute, slog.New(slog.DiscardHandler))
	defer c.Close()
	longAgo := time.Now().Add(-time.Hour)
	for i := range leastPruneAt {
		c.learn(fmt.Sprint("old/", i), origin.Info{}, longAgo)
	}
	c.learn("fresh/a", origin.Info{}, time.Now())
	if err := c.Object("old/7", origin.Info{}).Pin(t.Context(), nil); err != nil {
		t.Fatal(err)
	}
	c.pruneIfLarge()
	if c.kept != 4 || c.find("old/7") == nil || c.find("fresh/a") == nil {
		t.Errorf("%d names were kept", c.kept)
	}
}

func TestALargeDirectoryIsLookedAheadInOnlyWhenReadInOrder(t *testing.T) {
	order := &neighbours{last: -lookAheadBy}
	for i := range 500 {
		order.names = append(order.names, fmt.Sprintf("%03d", i))
	}
	for _, c := range []struct{ name, wantLast string }{
		{"000", "032"}, {"033", "065"}, {"400", ""}, {"100", ""}, {"101", "133"}, {"490", ""}, {"499", "499"}, {"zzz", ""},
	} {
		if got := slices.Max(append([]string{""}, order.after(c.name)...)); got != c.wantLast {
			t.Errorf("after %s, up to %q; want %q", c.name, got, c.wantLast)
		}
	}
}
