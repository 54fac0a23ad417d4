// Package image encodes the parts of an image file. The comment of package
// nand draws the format.
package image
