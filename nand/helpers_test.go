package nand_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"ebbfs/nand"
)

const pageSize = 4096

var (
	small    = nand.Geometry{PageSize: pageSize, PagesPerBlock: 8, Blocks: 4}
	builtins = []string{"slc", "mlc", "tlc", "qlc"}
)

type failer interface {
	Helper()
	Fatalf(string, ...any)
}

func ok(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func wantErr(t failer, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func wantMessage(t failer, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) || strings.Contains(err.Error(), "\n") {
		t.Fatalf("got error %v, want one line with %q", err, part)
	}
}

// variant returns a built-in profile with some keys changed.
func variant(base string, lines ...string) *nand.Profile {
	return must(nand.ParseProfile([]byte("base = '" + base + "'\n" + strings.Join(lines, "\n"))))
}

// uniformBlocks makes every block the average one.
const uniformBlocks = "blocks = {variation = 0.0, factory_bad = 0.0, grown_bad = 0.0}"

func noise(seed uint64, size int) []byte {
	data := make([]byte, size)
	source := rand.NewPCG(seed, 0)
	for i := 0; i < size; i += 8 {
		word := source.Uint64()
		for j := i; j < min(i+8, size); j++ {
			data[j], word = byte(word), word>>8
		}
	}
	return data
}

func newImage(t testing.TB, c nand.Config) (*nand.Device, string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "flash.img")
	d, err := nand.Create(path, c)
	ok(t, err)
	t.Cleanup(func() { d.Close() })
	return d, path
}

func openImage(t testing.TB, path string) *nand.Device {
	t.Helper()
	d, err := nand.Open(path, nand.Options{})
	ok(t, err)
	t.Cleanup(func() { d.Close() })
	return d
}

func cycle(t failer, d *nand.Device, b nand.Block, retention nand.Duration, times int) {
	t.Helper()
	for range times {
		if err := errors.Join(d.OpenBlock(b, retention), d.Erase(b)); err != nil {
			t.Fatalf("%v", err)
		}
	}
}

func wantPages(t failer, d *nand.Device, first nand.Page, want []byte) {
	t.Helper()
	got := make([]byte, len(want))
	ok(t, d.Read(first, len(want)/d.Geometry().PageSize, got))
	if !bytes.Equal(got, want) {
		t.Fatalf("wrong bytes from page %d", first)
	}
}

func advance(d *nand.Device, by nand.Duration) { d.SetTime(d.Now().Add(by)) }

// failNext returns a hook that gives *fault once, to the next operation of a kind.
func failNext(kind nand.Op, fault *nand.Fault) nand.Options {
	return nand.Options{Fault: func(op nand.Op, _ nand.Block) (f nand.Fault) {
		if op == kind {
			f, *fault = *fault, nand.NoFault
		}
		return f
	}}
}
