package main

import (
	"context"
	"hash/crc32"
	"os"
	"path/filepath"
	"sync/atomic"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
)

// bareFile is the least that a checksumming FUSE cache can do for a read: one pread and a CRC.
type bareFile struct {
	fs.Inode
	descriptor int
	size       uint64
	sum        atomic.Uint32
}

var (
	_ fs.NodeGetattrer = (*bareFile)(nil)
	_ fs.NodeOpener    = (*bareFile)(nil)
	_ fs.NodeReader    = (*bareFile)(nil)

	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

func (f *bareFile) Getattr(_ context.Context, _ fs.FileHandle, out *fuse.AttrOut) syscall.Errno {
	out.Mode, out.Size, out.AttrValid = 0o444, f.size, 3600
	return 0
}

func (f *bareFile) Open(context.Context, uint32) (fs.FileHandle, uint32, syscall.Errno) {
	return nil, 0, 0
}

func (f *bareFile) Read(_ context.Context, _ fs.FileHandle, buffer []byte, offset int64) (fuse.ReadResult, syscall.Errno) {
	n, err := syscall.Pread(f.descriptor, buffer, offset)
	if err != nil {
		return nil, syscall.EIO
	}
	f.sum.Store(crc32.Checksum(buffer[:n], castagnoli))
	return fuse.ReadResultData(buffer[:n]), 0
}

func serveCeiling(ctx context.Context, path, dir string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	file := &bareFile{size: uint64(info.Size())}
	if file.descriptor, err = syscall.Open(path, syscall.O_RDONLY, 0); err != nil {
		return err
	}
	root := &fs.Inode{}
	server, err := fs.Mount(dir, root, &fs.Options{
		MountOptions: fuse.MountOptions{MaxWrite: mib, DirectMount: true, DisableSplice: true, DisabledCapabilities: fuse.CAP_PASSTHROUGH},
		OnAdd: func(ctx context.Context) {
			root.AddChild(filepath.Base(path), root.NewPersistentInode(ctx, file, fs.StableAttr{}), false)
		},
	})
	if err != nil {
		return err
	}
	<-ctx.Done()
	return server.Unmount()
}
