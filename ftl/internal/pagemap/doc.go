// Package pagemap maps a sparse space of logical pages to physical pages, and back.
//
// The forward map has two levels: an ordered index, and leaves of 64 entries
// that are freed when they empty. The reverse map names, for each physical
// page, the entry that it was written for. It is never cleared: a page is live
// only while that entry still points back at it.
//
// Methods that change nothing may run together. The rest need exclusion.
package pagemap
