package history

import (
	"slices"
	"testing"

	"ebbfs/policy"
)

func objects(table *Table[int]) (all []policy.ID) {
	for object := range table.All() {
		all = append(all, object)
	}
	return all
}

func touch(table *Table[int], ids ...policy.ID) {
	for _, object := range ids {
		views, _ := table.Touch(object)
		*views++
	}
}

func TestForgetsTheOldest(t *testing.T) {
	table := New[int](3)
	touch(table, 1, 2, 3, 1, 4)
	if got := objects(table); !slices.Equal(got, []policy.ID{3, 1, 4}) || *table.Get(1) != 2 || *table.Get(4) != 1 {
		t.Fatalf("the table holds %v", got)
	}
}

func TestKeepDelaysForgettingButNotTheLimit(t *testing.T) {
	table := New[int](3)
	table.Keep = func(object policy.ID) bool { return object == 1 }
	touch(table, 1, 2, 3, 4, 5, 6)
	if table.Get(1) == nil {
		t.Error("a kept object was forgotten")
	}
	table.Keep = func(policy.ID) bool { return true }
	if touch(table, 7, 8); table.Len() != 3 {
		t.Errorf("%d records, want 3", table.Len())
	}
}

func TestSavingKeepsOrderAndRefusesDamage(t *testing.T) {
	table, loaded := New[int](3), New[int](3)
	touch(table, 9, 5, 7, 9)
	data, err := table.MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	for at := range data {
		damaged := slices.Clone(data)
		damaged[at] ^= 4
		if loaded.UnmarshalBinary(damaged) == nil || loaded.UnmarshalBinary(data[:at]) == nil {
			t.Fatalf("damage at byte %d was accepted", at)
		}
	}
	if err := loaded.UnmarshalBinary(data); err != nil || !slices.Equal(objects(loaded), objects(table)) || *loaded.Get(9) != 2 {
		t.Fatalf("loaded %v, %v", objects(loaded), err)
	}
}
