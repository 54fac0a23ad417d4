// Package nginxtest runs a real nginx on loopback for the length of a test.
package nginxtest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"testing"
	"time"

	"ebbfs/testdata/need"
)

// Server is a running nginx.
type Server struct {
	// Stop ends nginx and waits for it. The test's clean-up calls it too.
	Stop func()
}

const frame = `daemon off;
%s
pid nginx.pid;
error_log error.log warn;
events {}
http {
	access_log off;
	client_body_temp_path body;
	proxy_temp_path proxy;
	fastcgi_temp_path fastcgi;
	uwsgi_temp_path uwsgi;
	scgi_temp_path scgi;
%s
}
`

// Address returns a loopback host:port that nothing listens on.
func Address(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close() //nolint:errcheck // it only found the port
	return listener.Addr().String()
}

// Start runs nginx with config inside its http block, and returns once it
// listens on address. Its workers run as the test's user, so they see its mounts.
func Start(t testing.TB, address, config string) *Server {
	t.Helper()
	dir, user := t.TempDir(), ""
	if os.Geteuid() == 0 {
		user = "user root;"
	}
	if err := os.WriteFile(filepath.Join(dir, "nginx.conf"), fmt.Appendf(nil, frame, user, config), 0o600); err != nil {
		t.Fatal(err)
	}
	nginx := exec.Command(need.Tool(t, "nginx"), "-p", dir, "-c", "nginx.conf", "-e", "error.log")
	if err := nginx.Start(); err != nil {
		t.Fatal(err)
	}
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		_ = nginx.Wait()
	}()
	server := &Server{Stop: sync.OnceFunc(func() {
		_ = nginx.Process.Signal(syscall.SIGTERM)
		<-ended
	})}
	t.Cleanup(func() {
		server.Stop()
		if log, _ := os.ReadFile(filepath.Join(dir, "error.log")); t.Failed() {
			t.Logf("nginx's log ends:\n%s", log[max(0, len(log)-4096):])
		}
	})
	for {
		if connection, err := net.Dial("tcp", address); err == nil {
			_ = connection.Close()
			return server
		}
		select {
		case <-ended:
			t.Fatal("nginx did not start")
		case <-time.After(5 * time.Millisecond):
		}
	}
}

// find also looks in /usr/sbin, which is not on an ordinary user's PATH.
