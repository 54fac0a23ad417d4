// Package nand emulates NAND flash down to the threshold voltages of its cells.
//
// A [Device] is a row of blocks of pages. A block goes round a cycle:
// [Device.OpenBlock] picks the lowest voltage that holds a retention at the
// block's wear, [Device.Program] fills its pages in order, and [Device.Erase]
// empties it. A lower voltage wears the block less, and a shorter retention
// tolerates more wear. [Device.Read] succeeds while the raw bit error rate that
// the page's voltage, wear, age and reads give is within the ECC limit. The
// constants come from a [Profile]; docs/flash-model.md explains the model.
//
// A device has no clock of its own: its user calls [Device.SetTime].
//
// # Concurrency
//
// All methods may be called at once. Calls that change one block take turns;
// reads never wait for another call's I/O. A read that races with the erase of
// its block gives the old bytes or an error.
//
// # Crashes
//
// All that came before [Device.Sync] is durable when it returns. If only the
// process dies, wear and erases are kept as well, and so is every page that was
// programmed before the latest erase of any block. If the host loses power, any
// part of what was not synced may be lost. A page is then whole, erased, or
// fails with [ErrChecksum]; it never reads as other bytes.
//
// # Image format, version 1
//
// The file is sparse and little-endian. Its regions start on multiples of 64 KiB.
//
//	| header | header | state | state | block table | spare records | payload |
//	0        16K      32K     36K     64K
//
//	header, 16 KiB, written once:
//	| magic 12 | version 4 | page size 4 | pages per block 4 | blocks 4 |
//	| profile length 4 | seed 8 | profile as TOML, zeros | CRC 4 |
//
//	state, 128 bytes, the two slots written in turn:
//	| serial 8 | time 8 | start of this temperature 8 | thermal clock then 8 |
//	| temperature 8 | power cycles 8 | unsafe shutdowns 8 | reads 8 | programs 8 |
//	| retries 8 | uncorrectable 8 | checksum failures 8 | running 1 | zeros | CRC 4 |
//
//	table entry, 64 bytes a block, all zeros for a new block:
//	| stamp 8 | wear 8 | wear before this cycle 8 | retention on the thermal clock 8 |
//	| retention 8 | reads 8 | cycles 4 | state 1 | bad 1 | zeros | CRC 4 |
//
//	spare record, 56 bytes for a 4 KiB page:
//	| stamp 8 | thermal clock 8 | user's bytes 32 | CRC of each 4 KiB of payload 4.. | CRC 4 |
//
// Every CRC is a CRC32C. A record's own is mixed with the record's index, and
// also serves to repair one wrong byte. A spare record counts only if it bears
// the stamp of its block's present cycle, so an erase writes one table entry
// and nothing else. The thermal clock counts days at the profile's temperature.
package nand
