package nand

import (
	"errors"
	"fmt"

	"ebbfs/nand/internal/image"
	"ebbfs/nand/internal/medium"
)

// Causes of a [PageError].
var (
	ErrUncorrectable = errors.New("more bit errors than ECC corrects")
	ErrChecksum      = errors.New("checksum mismatch")
	ErrErased        = errors.New("not programmed")
)

// Errors of operations on a block. Other errors are the host's, or name a bad argument.
var (
	ErrTooWorn   = errors.New("too worn for the retention")
	ErrBadBlock  = errors.New("bad block")
	ErrNotErased = errors.New("not erased")
	ErrOrder     = errors.New("pages must be programmed in order, in an opened block")
)

// Errors of a whole device.
var (
	ErrClosed      = errors.New("the device is closed")
	ErrPowerCut    = errors.New("the device has lost power")
	ErrReadOnly    = errors.New("the device is open for reading only")
	ErrNoPayload   = errors.New("the device keeps no payload")
	ErrInUse       = medium.ErrInUse
	ErrNewerFormat = image.ErrNewerFormat
	ErrCorrupt     = image.ErrCorrupt
)

// PageError names the first page of a run that could not be read. The pages before it were.
type PageError struct {
	Page Page
	Err  error
}

func (e *PageError) Error() string { return fmt.Sprintf("flash page %d: %v", e.Page, e.Err) }

func (e *PageError) Unwrap() error { return e.Err }

func blockError(b Block, err error) error { return fmt.Errorf("flash block %d: %w", b, err) }
