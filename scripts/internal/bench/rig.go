package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"time"
)

const mib = 1 << 20

// rig is one suite's scratch folder and the mounts that it has started.
type rig struct {
	ctx             context.Context
	dir             string
	rounds, seconds int
	servers         []*exec.Cmd
}

func (r *rig) path(names ...string) string {
	return filepath.Join(append([]string{r.dir}, names...)...)
}

func (r *rig) close() (err error) {
	for _, server := range slices.Backward(r.servers) {
		err = errors.Join(err, server.Process.Signal(syscall.SIGTERM))
		_ = server.Wait() // rclone ends with the signal's exit code.
	}
	return errors.Join(err, os.RemoveAll(r.dir))
}

// mount starts a server whose last argument is its mount point, and returns that once it is up.
func (r *rig) mount(name string, command ...string) (string, error) {
	dir := r.path(name)
	if err := os.Mkdir(dir, 0o755); err != nil {
		return "", err
	}
	server := exec.Command(command[0], append(command[1:], dir)...)
	server.Stderr = os.Stderr
	server.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := server.Start(); err != nil {
		return "", err
	}
	r.servers = append(r.servers, server)
	for range 3000 {
		var inside, outside syscall.Stat_t
		if syscall.Stat(dir, &inside) == nil && syscall.Stat(r.dir, &outside) == nil && inside.Dev != outside.Dev {
			return dir, nil
		}
		time.Sleep(10 * time.Millisecond)
	}
	return "", fmt.Errorf("%s did not mount", name)
}

// mountEbbfs leaves checksums, the voltage model and the default policy on, as they always are.
func (r *rig) mountEbbfs(name, size string, flags ...string) (string, error) {
	return r.mount(name, append([]string{"ebbfs", "mount", "--log-level=warn", "--cache-size", size, "--cache-dir", r.path(name + ".cache")}, flags...)...)
}

// mountRclone keeps rclone from uploading what is written, which would slow it down.
func (r *rig) mountRclone(name, remote string, flags ...string) (string, error) {
	return r.mount(name, slices.Concat([]string{
		"rclone", "mount", "--config=", "--log-file", r.path(name + ".log"), "--vfs-cache-mode=full", "--vfs-write-back=1h", "--cache-dir", r.path(name + ".cache"),
	}, flags, []string{remote})...)
}

// output runs a command and returns what it prints.
func (r *rig) output(command ...string) ([]byte, *os.ProcessState, error) {
	var stderr bytes.Buffer
	process := exec.CommandContext(r.ctx, command[0], command[1:]...)
	process.Dir, process.Stderr = r.dir, &stderr
	out, err := process.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w: %s", command[0], err, &stderr)
	}
	return out, process.ProcessState, err
}

func outputJSON[T any](r *rig, command ...string) (value T, err error) {
	out, _, err := r.output(command...)
	if err == nil {
		err = json.Unmarshal(out, &value)
	}
	return value, err
}

type mountStatus struct {
	OriginBytes     float64 `json:"origin_bytes"`
	CachedBytes     float64 `json:"cached_bytes"`
	HostWriteBytes  float64 `json:"host_write_bytes"`
	FlashWriteBytes float64 `json:"flash_write_bytes"`
	Process         struct{ PID int }
}

func (r *rig) status(dir string) (mountStatus, error) {
	return outputJSON[mountStatus](r, "ebbfs", "status", dir, "--json")
}

// settle gives each writer the same start. Nobody is charged for another's dirty
// pages, nor for first touching memory, which is slow in a virtual machine.
func (r *rig) settle() error {
	syscall.Sync()
	scratch := r.path("scratch")
	return errors.Join(writeNoise(scratch, 3*videoSize), os.Remove(scratch))
}

func writeNoise(path string, size int64) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = io.CopyBuffer(struct{ io.Writer }{file}, io.LimitReader(rand.NewChaCha8([32]byte{}), size), make([]byte, mib))
	return errors.Join(err, file.Close())
}
