package nand

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"

	"github.com/pelletier/go-toml/v2"

	"ebbfs/nand/internal/cell"
	"ebbfs/nand/internal/spec"
)

const (
	defaultProfile = "mlc"
	largestProfile = 64 << 10
	sharedProfiles = 16

	// Pages programmed within this share of their retention count as one run,
	// as old as its first page. Voltages allow for twice that.
	runShare = 1.0 / 1024
)

// Profile describes a kind of flash. It never changes, and devices may share it.
type Profile struct {
	model *cell.Model
	text  []byte
}

// Equal profiles are shared, since each tabulates its model as it is used.
var (
	profilesMu sync.Mutex // guards profiles
	profiles   = map[string]*Profile{}
)

// LoadProfile returns the profile slc, mlc, tlc or qlc, or reads one from a TOML file.
func LoadProfile(nameOrPath string) (*Profile, error) {
	text, builtin := spec.Builtin(nameOrPath)
	if builtin {
		return ParseProfile(text)
	}
	text, err := readProfile(nameOrPath)
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("unknown profile %q: give %s, or the path of a TOML file", nameOrPath, spec.BuiltinNames)
	}
	var p *Profile
	if err == nil {
		p, err = ParseProfile(text)
	}
	if err != nil {
		return nil, fmt.Errorf("profile %s: %w", nameOrPath, err)
	}
	return p, nil
}

func readProfile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close() //nolint:errcheck // only read
	return io.ReadAll(io.LimitReader(f, largestProfile+1))
}

// ParseProfile reads a profile from TOML. An error names the key at fault.
func ParseProfile(text []byte) (*Profile, error) {
	if len(text) > largestProfile {
		return nil, fmt.Errorf("a profile may be %d KiB long at most", largestProfile>>10)
	}
	profilesMu.Lock()
	defer profilesMu.Unlock()
	if p := profiles[string(text)]; p != nil {
		return p, nil
	}
	s, err := spec.Parse(text)
	if err != nil {
		return nil, err
	}
	p := &Profile{model: cell.New(s)}
	if p.text, err = toml.Marshal(s); err != nil {
		return nil, err
	}
	if p.model.Schedule(p.horizon(0, 1)).Limit < 0 {
		return nil, fmt.Errorf("ecc.limit is %v: with these states not even a new block stays below it for leakage.shortest_days", s.ECC.Limit)
	}
	if len(profiles) >= sharedProfiles {
		clear(profiles)
	}
	profiles[string(text)], profiles[string(p.text)] = p, p
	return p, nil
}

// Name returns the profile's name.
func (p *Profile) Name() string { return p.model.Name }

// TOML returns the whole profile in a form that [ParseProfile] reads. Equal profiles give equal text.
func (p *Profile) TOML() []byte { return slices.Clone(p.text) }

// Temperature returns the temperature for which the profile is calibrated.
func (p *Profile) Temperature() Celsius { return Celsius(p.model.Leakage.Temperature) }

// ECCLimit returns the highest raw bit error rate that ECC corrects.
func (p *Profile) ECCLimit() float64 { return p.model.ECC.Limit }

// ReclaimReads returns how many page reads a block takes between erases with
// its retention still guaranteed. Its data should be moved by then.
func (p *Profile) ReclaimReads() int64 { return p.model.Disturb.ReclaimReads }

// FactoryBadBlocks returns how many of a new device's blocks are bad.
func (p *Profile) FactoryBadBlocks(blocks int) int {
	return int(float64(blocks) * p.model.Blocks.FactoryBad)
}

// Endurance is the number of cycles for which an average block holds a retention.
type Endurance struct {
	Cycles        int // always at full voltage
	RelaxedCycles int // always at the lowest voltage that holds the retention
}

// Endurance returns the endurance at a retention and temperature. It is zero if
// not even a new block holds the retention, and grows no further below the
// shortest retention for which the profile is calibrated.
func (p *Profile) Endurance(retention Duration, temperature Celsius) Endurance {
	s := p.model.Schedule(p.horizon(retention, p.model.Acceleration(float64(temperature))))
	if s.Limit < 0 {
		return Endurance{}
	}
	// A block at the limit can still be opened once.
	return Endurance{Cycles: int(s.Limit) + 1, RelaxedCycles: int(s.Cycles) + 1}
}

// horizon returns the days on the thermal clock that a page must last for a retention.
func (p *Profile) horizon(retention Duration, acceleration float64) float64 {
	return max(retention.Days()*acceleration, p.model.Leakage.ShortestDays) * (1 + 2*runShare)
}
