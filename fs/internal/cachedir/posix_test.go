package cachedir_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/hanwen/go-fuse/v2/posixtest"
	"golang.org/x/sys/unix"

	"ebbfs/fs"
	"ebbfs/fs/internal/mounttest"
	"ebbfs/fs/store"
)

func TestGoFusePosixSuite(t *testing.T) {
	m := mount(t, store.Config{Size: 64 * miB})
	for name, test := range posixtest.All {
		// That case wants a process's F_SETLK to conflict with its own lock,
		// which POSIX forbids and ext4 fails too. TestLocks stands in for it.
		if name == "FcntlFlockLocksFile" || name == "OpenSymlinkRace" && testing.Short() {
			continue
		}
		t.Run(name, func(t *testing.T) {
			must(t, os.Mkdir(m.Path(name), 0o755))
			test(t, m.Path(name))
		})
	}
}

func TestLocks(t *testing.T) {
	m := mount(t, store.Config{})
	first, second := open(t, m.Path("file"), os.O_CREATE|os.O_RDWR), open(t, m.Path("file"), os.O_RDWR)
	lock := func(file *os.File, command int, start int64) error {
		return unix.FcntlFlock(file.Fd(), command, &unix.Flock_t{Type: unix.F_WRLCK, Start: start, Len: 10})
	}
	must(t, lock(first, unix.F_SETLK, 0))
	must(t, lock(second, unix.F_SETLK, 0))
	wantErr(t, "another owner's lock on the range", lock(second, unix.F_OFD_SETLK, 5), unix.EAGAIN)
	must(t, lock(second, unix.F_OFD_SETLK, 10))

	must(t, unix.Flock(int(first.Fd()), unix.LOCK_EX))
	wantErr(t, "a second flock", unix.Flock(int(second.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK)
	must(t, first.Close())
	must(t, unix.Flock(int(second.Fd()), unix.LOCK_EX))
}

func TestEverythingSurvivesARemount(t *testing.T) {
	m := mount(t, store.Config{})
	names := []string{"sp ace %#?", "new\nline", "видео-動画", "\xff\xfe", strings.Repeat("n", 255)}
	for i, name := range names {
		write(t, m.Path(name), pattern(i, 5000))
	}
	wantErr(t, "a name of 256 bytes", os.Mkdir(m.Path(strings.Repeat("n", 256)), 0o755), unix.ENAMETOOLONG)
	must(t, os.MkdirAll(m.Path("a/b"), 0o750))
	must(t, os.Link(m.Path(names[0]), m.Path("a/b/hard")))
	must(t, os.Symlink("b/hard", m.Path("a/soft")))
	must(t, unix.Mkfifo(m.Path("pipe"), 0o600))
	socket, err := net.Listen("unix", m.Path("socket"))
	must(t, err)
	socket.(*net.UnixListener).SetUnlinkOnClose(false)
	must(t, socket.Close())
	must(t, os.Chmod(m.Dir, 0o711))
	must(t, setXattr(m.Path("a"), "user.note", "kept"))
	// One time lies before 1970, and one after nanoseconds overflow.
	times := []unix.Timespec{{Sec: -86400, Nsec: 1}, {Sec: 1 << 40, Nsec: 999_999_999}}
	must(t, unix.UtimesNano(m.Path(names[1]), times))

	before := map[string]unix.Stat_t{}
	for _, name := range append(names, ".", "a", "a/b", "a/b/hard", "a/soft", "pipe", "socket") {
		before[name] = stat(t, m.Path(name))
	}
	m.Remount()
	for name, want := range before {
		got := stat(t, m.Path(name))
		if got.Dev = want.Dev; got != want {
			t.Errorf("%q: %+v, was %+v", name, got, want)
		}
	}
	if got := before[names[1]]; got.Atim != times[0] || got.Mtim != times[1] {
		t.Errorf("times are %v and %v, want %v", got.Atim, got.Mtim, times)
	}
	if note, err := getXattr(m.Path("a"), "user.note"); note != "kept" {
		t.Errorf("the attribute is %q, %v", note, err)
	}
	wantContent(t, m.Path("a/soft"), pattern(0, 5000))
}

func TestWritesAndNamesSetTimes(t *testing.T) {
	m := mount(t, store.Config{})
	file := open(t, m.Path("file"), os.O_CREATE|os.O_RDWR)
	past := time.Unix(1e9, 0)
	for what, change := range map[string]func() error{
		"write":    func() error { _, err := file.WriteString("x"); return err },
		"truncate": func() error { return os.Truncate(m.Path("file"), 100) },
		"O_TRUNC":  func() error { return os.WriteFile(m.Path("file"), nil, 0) },
	} {
		must(t, os.Chtimes(m.Path("file"), past, past))
		must(t, change())
		if s := stat(t, m.Path("file")); s.Mtim.Sec == past.Unix() || s.Mtim != s.Ctim {
			t.Errorf("after %s mtime is %v and ctime %v", what, s.Mtim, s.Ctim)
		}
	}
	// As in cp -p, a time set between the last write and close has to stay.
	_, err := file.WriteString("y")
	must(t, errors.Join(err, os.Chtimes(m.Path("file"), past, past), file.Close(), os.Chtimes(m.Dir, past, past)))
	must(t, os.Rename(m.Path("file"), m.Path("moved")))
	m.Remount()
	if file, dir := stat(t, m.Path("moved")), stat(t, m.Dir); file.Mtim.Sec != past.Unix() || dir.Mtim.Sec == past.Unix() {
		t.Errorf("the file's mtime is %v and its directory's %v", file.Mtim, dir.Mtim)
	}
}

func TestPermissionsAndOwners(t *testing.T) {
	needRoot(t)
	const user, group = 1234, 5678
	m := mounttest.New(t, store.Config{}, fs.Options{AllowOther: true})
	asUser := func(script string) error {
		shell := exec.Command("sh", "-ec", `cd "$0"; `+script, m.Dir)
		shell.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: user, Gid: user}}
		return shell.Run()
	}
	must(t, os.WriteFile(m.Path("secret"), []byte("x"), 0o600))
	must(t, errors.Join(os.Mkdir(m.Path("shared"), 0), os.Chown(m.Path("shared"), 0, group), unix.Chmod(m.Path("shared"), 0o3777)))
	for _, name := range []string{"written", "truncated", "allocated", "given"} {
		write(t, m.Path("shared/"+name), []byte("x"))
		must(t, unix.Chmod(m.Path("shared/"+name), 0o6777))
	}
	for _, script := range []string{"cat secret", "touch new", "chmod 666 secret", "rm -f shared/written"} {
		if asUser(script) == nil {
			t.Errorf("another user may %s", script)
		}
	}
	must(t, asUser("cd shared; umask 027; mkdir dir; echo x >>written; : >truncated; fallocate -l 10 allocated"))
	must(t, os.Chown(m.Path("shared/given"), user, -1))
	m.Remount()
	if s := stat(t, m.Path("shared/dir")); s.Uid != user || s.Gid != group || s.Mode&0o7777 != 0o2750 {
		t.Errorf("the directory is %d:%d, mode %o", s.Uid, s.Gid, s.Mode)
	}
	for _, name := range []string{"written", "truncated", "allocated", "given"} {
		if mode := stat(t, m.Path("shared/"+name)).Mode & 0o7777; mode != 0o777 {
			t.Errorf("the %s file has mode %o", name, mode)
		}
	}
	m.Options.AllowOther = false
	m.Remount()
	if asUser("ls") == nil {
		t.Error("another user can enter a private mount")
	}
}

func TestFilesWithoutNames(t *testing.T) {
	m := mount(t, store.Config{})
	data := pattern(1, miB)
	write(t, m.Path("unlinked"), data)
	write(t, m.Path("replaced"), data)
	write(t, m.Path("empty"), nil)
	files := []*os.File{open(t, m.Path("unlinked"), os.O_RDWR), open(t, m.Path("replaced"), os.O_RDWR)}
	must(t, errors.Join(os.Remove(m.Path("unlinked")), os.Rename(m.Path("empty"), m.Path("replaced"))))
	for _, file := range files {
		_, err := file.WriteAt([]byte("more"), miB)
		must(t, errors.Join(err, file.Sync(), file.Chmod(0o600)))
		wantOpenContent(t, file, append(data[:miB:miB], "more"...))
		must(t, file.Close())
	}
	mounttest.Eventually(t, "their space is free", func() bool { return usedBytes(t, m.Dir) == 0 })

	temporary := open(t, m.Dir, unix.O_TMPFILE|os.O_RDWR)
	_, err := temporary.Write(data)
	must(t, err)
	self := fmt.Sprintf("/proc/self/fd/%d", temporary.Fd())
	must(t, errors.Join(unix.Linkat(unix.AT_FDCWD, self, unix.AT_FDCWD, m.Path("named"), unix.AT_SYMLINK_FOLLOW), temporary.Close()))
	m.Remount()
	wantContent(t, m.Path("named"), data)
}

func TestReplacedNameIsNeverMissing(t *testing.T) {
	m := mount(t, store.Config{})
	write(t, m.Path("playlist"), []byte("whole"))
	done := make(chan struct{})
	var readers sync.WaitGroup
	defer readers.Wait()
	defer close(done)
	for range 2 {
		readers.Go(func() {
			for !t.Failed() {
				select {
				case <-done:
					return
				default:
					wantContent(t, m.Path("playlist"), []byte("whole"))
				}
			}
		})
	}
	for range bulk(400, 50) {
		write(t, m.Path("next"), []byte("whole"))
		must(t, os.Rename(m.Path("next"), m.Path("playlist")))
	}
}

func TestListingIsStableWhileNamesChange(t *testing.T) {
	m := mount(t, store.Config{})
	count := bulk(3000, 400)
	for i := range count {
		must(t, unix.Mknod(m.Path(fmt.Sprint("old-", i)), unix.S_IFREG|0o644, 0))
	}
	dir, seen := open(t, m.Dir, os.O_RDONLY), map[string]int{}
	for {
		names, err := dir.Readdirnames(1)
		if errors.Is(err, io.EOF) {
			break
		}
		must(t, err)
		if name := names[0]; strings.HasPrefix(name, "old-") {
			seen[name]++
			must(t, os.Remove(m.Path(name)))
			if len(seen)%10 == 0 {
				must(t, os.Mkdir(m.Path("new-"+name), 0o755))
			}
		}
	}
	if links := stat(t, m.Dir).Nlink; len(seen) != count || int(links) != 2+count/10 {
		t.Errorf("listed %d of %d names; the directory has %d links", len(seen), count, links)
	}
}
