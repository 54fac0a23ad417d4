package history

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"hash/crc32"
)

// Save encodes the exported fields of a value, followed by a checksum, so that
// a policy never runs on damaged numbers.
func Save[V any](value V) ([]byte, error) {
	var out bytes.Buffer
	if err := gob.NewEncoder(&out).Encode(value); err != nil {
		return nil, err
	}
	return binary.LittleEndian.AppendUint32(out.Bytes(), crc32.ChecksumIEEE(out.Bytes())), nil
}

// Load decodes what Save made.
func Load[V any](data []byte) (V, error) {
	var value V
	end := len(data) - crc32.Size
	if end < 0 || crc32.ChecksumIEEE(data[:end]) != binary.LittleEndian.Uint32(data[end:]) {
		return value, errors.New("the saved history is damaged")
	}
	err := gob.NewDecoder(bytes.NewReader(data[:end])).Decode(&value)
	return value, err
}
