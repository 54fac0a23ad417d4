package image

import "math"

const (
	agedAt      = 8
	userAt      = 16
	checksumsAt = userAt + UserSpareSize
)

// Spare is the spare record of one page, Layout.SpareSize bytes long.
type Spare []byte

// Fill writes the whole record. An empty user part stands for zeros.
func (s Spare) Fill(page uint32, stamp uint64, aged float64, user []byte, checksums []uint32) {
	order.PutUint64(s, stamp)
	order.PutUint64(s[agedAt:], math.Float64bits(aged))
	clear(s.User()[copy(s.User(), user):])
	for i, sum := range checksums {
		order.PutUint32(s[checksumsAt+i*crcSize:], sum)
	}
	seal(s, page)
}

// Check verifies the record and repairs it if it can. One that another cycle left counts as Blank.
func (s Spare) Check(page uint32, stamp uint64) Condition {
	condition := unseal(s, page)
	if condition != Damaged && order.Uint64(s) != stamp {
		return Blank
	}
	return condition
}

// Aged returns the thermal clock when the page was programmed.
func (s Spare) Aged() float64 { return math.Float64frombits(order.Uint64(s[agedAt:])) }

// User returns the bytes that belong to the device's user.
func (s Spare) User() []byte { return s[userAt:checksumsAt] }

// Checksum returns the checksum of one sector of the payload.
func (s Spare) Checksum(sector int) uint32 { return order.Uint32(s[checksumsAt+sector*crcSize:]) }
