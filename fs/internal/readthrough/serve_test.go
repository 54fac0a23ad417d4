package readthrough_test

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"testing"

	"ebbfs/fs/internal/mounttest"
	"ebbfs/fs/internal/nginxtest"
	"ebbfs/fs/internal/origintest"
	"ebbfs/fs/origin"
	"ebbfs/fs/store"
	"ebbfs/testdata/clips"
	"ebbfs/testdata/need"
)

func ffmpeg(t *testing.T, arguments ...string) string {
	t.Helper()
	return string(run(t, exec.Command(need.Tool(t, "ffmpeg"), append([]string{"-v", "error", "-xerror", "-nostdin"}, arguments...)...)))
}

// frames returns the checksums of the frames that are decoded from a position on.
func frames(t *testing.T, input, from string) string {
	t.Helper()
	sums := ffmpeg(t, "-ss", from, "-i", input, "-an", "-f", "framemd5", "-")
	if strings.Count(sums, "\n") < 48 {
		t.Fatalf("%s has too few frames:\n%s", input, sums)
	}
	return sums
}

// addVideo makes movie.mp4, of several chunks with its index at the end, from a clip.
func addVideo(t *testing.T, root string) {
	must(t, os.CopyFS(root, clips.Files))
	ffmpeg(t, "-stream_loop", "5", "-i", root+"/pattern.mp4", "-c", "copy", root+"/movie.mp4")
}

func TestFFmpegDecodesTheSameFrames(t *testing.T) {
	heavy(t)
	m, root := mountDirectory(t, store.Config{})
	addVideo(t, root)
	want := map[string]string{}
	play := func() {
		for _, from := range []string{"43.5", "21", "0"} {
			if want[from] == "" {
				want[from] = frames(t, root+"/movie.mp4", from)
			}
			if frames(t, m.Path("movie.mp4"), from) != want[from] {
				t.Errorf("the frames from %s s differ", from)
			}
		}
	}
	play()
	m.Remount()
	wantFetched(t, m, "playing after a remount", 0, play)
}

// shipped returns the nginx blocks of the manual, for a node and for the front.
func shipped(t *testing.T) (node, front string) {
	page, err := os.ReadFile("../../../docs/cluster.md")
	must(t, err)
	blocks := regexp.MustCompile("(?s)```nginx\n(.*?)```").FindAllStringSubmatch(string(page), -1)
	return blocks[0][1], blocks[1][1]
}

func startNode(t *testing.T, m *mounttest.Mount, address string) *nginxtest.Server {
	config, _ := shipped(t)
	return nginxtest.Start(t, address, strings.NewReplacer("8080", address, "/mnt/videos", m.Dir).Replace(config))
}

// wantServed asks for a file from an offset on.
func wantServed(t *testing.T, url string, content []byte, from int) {
	request, _ := http.NewRequest(http.MethodGet, url, nil)
	request.Close = true
	if from > 0 {
		request.Header.Set("Range", fmt.Sprintf("bytes=%d-", from))
	}
	response, err := new(http.Transport).RoundTrip(request)
	if err != nil {
		t.Error(err)
		return
	}
	defer response.Body.Close()
	if got, err := io.ReadAll(response.Body); err != nil || !bytes.Equal(got, content[from:]) {
		t.Errorf("%s from %d: %s with %d bytes, %v", url, from, response.Status, len(got), err)
	}
}

func TestNginxServesRightBytesDuringEviction(t *testing.T) {
	heavy(t)
	m, root := mountDirectory(t, store.Config{Size: 4 * miB})
	library := make([][]byte, 12)
	for i := range library {
		library[i] = addFile(t, root, fmt.Sprint(i, ".ts"), miB+i*1001)
	}
	addVideo(t, root)
	ffmpeg(t, "-i", root+"/fractal.mp4", "-c", "copy", "-hls_time", "1", "-hls_playlist_type", "vod", root+"/live.m3u8")
	address := nginxtest.Address(t)
	startNode(t, m, address)

	var clients sync.WaitGroup
	defer clients.Wait()
	for seed := range uint64(4) {
		clients.Go(func() {
			random := rand.New(rand.NewPCG(seed, 0))
			for range 40 {
				i := random.IntN(len(library))
				wantServed(t, fmt.Sprintf("http://%s/%d.ts", address, i), library[i], random.IntN(2)*random.IntN(miB))
			}
		})
	}
	for name, from := range map[string]string{"live.m3u8": "0", "movie.mp4": "40"} {
		if frames(t, "http://"+address+"/"+name, from) != frames(t, root+"/"+name, from) {
			t.Errorf("the frames of %s differ", name)
		}
	}
	if clients.Wait(); m.Store.Status().Evictions < 10 {
		t.Errorf("only %d evictions", m.Store.Status().Evictions)
	}
}

func TestClusterAnswersEveryRequestWithANodeDown(t *testing.T) {
	heavy(t)
	const files, size = 48, 100 * kiB
	s3 := origintest.NewS3(t)
	for i := range files {
		s3.Put(fmt.Sprintf("library/show/%d.ts", i), origintest.Content(fmt.Sprint(i), size))
	}
	_, config := shipped(t)
	var mounts []*mounttest.Mount
	var nodes []*nginxtest.Server
	for i := range 3 {
		o := origintest.Open(t, "s3://videos/library", origin.Options{EndpointURL: s3.URL})
		m, address := mountOrigin(t, o, store.Config{Size: 8 * miB}, lasting), nginxtest.Address(t)
		mounts, nodes = append(mounts, m), append(nodes, startNode(t, m, address))
		config = strings.Replace(config, fmt.Sprintf("node%d:8080", i+1), address, 1)
	}
	front := nginxtest.Address(t)
	nginxtest.Start(t, front, strings.Replace(config, "listen 80;", "listen "+front+";", 1))
	playAll := func() (fetched store.Bytes) {
		for i := range files {
			wantServed(t, fmt.Sprintf("http://%s/show/%d.ts", front, i), origintest.Content(fmt.Sprint(i), size), i%2*999)
		}
		for _, m := range mounts {
			if m.Server != nil {
				fetched += m.Server.OriginBytes()
			}
		}
		return fetched
	}

	if playAll(); playAll() != files*size {
		t.Error("a file was cached on more than one node")
	}
	if mounts[0].Server.OriginBytes() == 0 {
		t.Fatal("the node to be stopped has no files")
	}
	mounts[0].Unmount()
	if playAll() != files*size {
		t.Error("more than the unmounted node's files moved")
	}
	nodes[0].Stop()
	if playAll() != files*size {
		t.Error("files moved again when the node's nginx stopped")
	}
}
