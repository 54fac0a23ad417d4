package cachedir_test

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"sync"
	"sync/atomic"
	"testing"

	"ebbfs/fs/internal/nginxtest"
	"ebbfs/fs/store"
	"ebbfs/testdata/clips"
	"ebbfs/testdata/need"
)

const proxyCacheConfig = `
proxy_cache_path %s/nginx levels=1:2 keys_zone=videos:1m use_temp_path=off;
server {
	listen %s;
	sendfile on;
	location / {
		proxy_pass %s;
		proxy_cache videos;
		proxy_cache_valid 200 1d;
		add_header X-Cache $upstream_cache_status;
	}
}`

func TestNginxCachesOnAMountTooSmall(t *testing.T) {
	const videos = 70
	ffmpeg := func(args ...string) string {
		output, err := exec.Command(need.Tool(t, "ffmpeg"), append([]string{"-v", "error"}, args...)...).CombinedOutput()
		if err != nil {
			t.Errorf("ffmpeg %q: %v\n%s", args, err, output)
		}
		return string(output)
	}
	library := t.TempDir()
	must(t, os.CopyFS(library, clips.Files))
	ffmpeg("-i", library+"/pattern.mp4", "-c", "copy", "-hls_time", "1", "-hls_playlist_type", "vod", library+"/pattern.m3u8")
	var contents [videos][]byte
	for i := range contents {
		contents[i] = pattern(i, videoSize(i))
		write(t, library+"/"+videoName(i), contents[i])
	}
	upstream := httptest.NewServer(http.FileServer(http.Dir(library)))
	defer upstream.Close()
	m := mount(t, store.Config{Size: 8 * miB})
	address := nginxtest.Address(t)
	defer nginxtest.Start(t, address, fmt.Sprintf(proxyCacheConfig, m.Dir, address, upstream.URL)).Stop()

	var hits atomic.Int64
	fetch := func(i int) {
		response, err := http.Get("http://" + address + "/" + videoName(i))
		if err != nil {
			t.Error(err)
			return
		}
		defer response.Body.Close()
		if body, err := io.ReadAll(response.Body); err != nil || !bytes.Equal(body, contents[i]) {
			t.Errorf("%s: %s, %d bytes, %v", videoName(i), response.Status, len(body), err)
		}
		if response.Header.Get("X-Cache") == "HIT" {
			hits.Add(1)
		}
	}
	var clients sync.WaitGroup
	for client := range 6 {
		clients.Go(func() {
			random := rand.New(rand.NewPCG(uint64(client), 0))
			for range bulk(100, 25) {
				fetch(random.IntN(1 + random.IntN(videos)))
			}
		})
	}
	for _, name := range []string{"pattern.mp4", "pattern.m3u8"}[:bulk(2, 0)] {
		frames := func(source string) string { return ffmpeg("-i", source+"/"+name, "-an", "-f", "framecrc", "-") }
		want := frames(library)
		for range 2 {
			if frames("http://"+address) != want {
				t.Errorf("%s decodes to other frames through the cache", name)
			}
		}
	}
	clients.Wait()
	if evictions := m.Store.Status().Evictions; evictions == 0 || hits.Load() == 0 {
		t.Errorf("%d evictions and %d hits", evictions, hits.Load())
	}
}
