package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"syscall"
)

const (
	videoName = "video"
	videoSize = 256 * mib
)

type fioSide struct {
	BytesPerSecond float64 `json:"bw_bytes"`
	IOPS           float64 `json:"iops"`
	Latency        struct {
		Percentile map[string]float64
	} `json:"clat_ns"`
}

type fioJob struct{ Read, Write fioSide }

func (r *rig) fio(path string, options ...string) (fioJob, error) {
	result, err := outputJSON[struct{ Jobs []fioJob }](r, slices.Concat([]string{
		"fio", "--name=bench", "--output-format=json", "--group_reporting", "--ioengine=psync", "--fallocate=none",
		"--filename=" + path, fmt.Sprint("--size=", videoSize),
	}, options)...)
	if err != nil {
		return fioJob{}, err
	}
	return result.Jobs[0], nil
}

func (r *rig) timed(options ...string) []string {
	return append(options, "--time_based", fmt.Sprint("--runtime=", r.seconds))
}

// place is a mounted folder under the name that the tables give it.
type place struct {
	name, dir string
	peer      bool
}

func (r *rig) compareAt(places []place, title string, units []string, measure func(dir string, round int) ([]float64, error)) error {
	var contenders []contender
	for _, p := range places {
		contenders = append(contenders, contender{p.name, p.peer, func(round int) ([]float64, error) { return measure(p.dir, round) }})
	}
	return r.compare(title, units, contenders...)
}

func readSuite(r *rig) error {
	source := r.path("source", videoName)
	if err := writeNoise(source, videoSize); err != nil {
		return err
	}
	origin, originErr := r.mountEbbfs("origin", "1GiB", "--origin", filepath.Dir(source))
	directory, directoryErr := r.mountEbbfs("directory", "1GiB")
	rclone, rcloneErr := r.mountRclone("rclone", filepath.Dir(source))
	ceiling, ceilingErr := r.mount("ceiling", os.Args[0], "-serve-ceiling", source)
	if err := errors.Join(originErr, directoryErr, rcloneErr, ceilingErr); err != nil {
		return err
	}
	if err := writeNoise(filepath.Join(directory, videoName), videoSize); err != nil {
		return err
	}
	places := []place{{"ebbfs --origin", origin, false}, {"ebbfs directory", directory, false}, {"rclone", rclone, true}, {"ceiling", ceiling, true}}
	for _, p := range places {
		if _, err := r.fio(filepath.Join(p.dir, videoName), "--readonly", "--rw=read", "--bs=1M"); err != nil {
			return err
		}
	}
	syscall.Sync()
	read := func(title, unit string, pick func(fioSide) float64, options ...string) error {
		return r.compareAt(places, title, []string{unit}, func(dir string, _ int) ([]float64, error) {
			job, err := r.fio(filepath.Join(dir, videoName), r.timed(append(options, "--readonly")...)...)
			return []float64{pick(job.Read)}, err
		})
	}
	err := errors.Join(
		read("Warm reads, 1 MiB sequential, direct", "MB/s", megabytes, "--rw=read", "--bs=1M", "--direct=1"),
		read("Warm reads, 4 KiB random, direct, 4 jobs", "IOPS", func(s fioSide) float64 { return s.IOPS }, "--rw=randread", "--bs=4k", "--direct=1", "--numjobs=4"),
		read("Warm reads, 1 MiB sequential, buffered, page cache dropped for each pass", "MB/s", megabytes, "--rw=read", "--bs=1M", "--invalidate=1"),
		read("The same in 4 KiB reads", "MB/s", megabytes, "--rw=read", "--bs=4k", "--invalidate=1"),
	)
	if status, statusErr := r.status(origin); err != nil || statusErr != nil || status.OriginBytes == videoSize {
		return errors.Join(err, statusErr)
	}
	return errors.New("ebbfs went back to the origin, so the reads were not warm")
}

func megabytes(side fioSide) float64 { return side.BytesPerSecond / 1e6 }

func writeSuite(r *rig) error {
	if err := os.Mkdir(r.path("source"), 0o755); err != nil {
		return err
	}
	directory, directoryErr := r.mountEbbfs("directory", "1GiB")
	rclone, rcloneErr := r.mountRclone("rclone", r.path("source"))
	if err := errors.Join(directoryErr, rcloneErr); err != nil {
		return err
	}
	places, files := []place{{"ebbfs", directory, false}, {"rclone", rclone, true}}, 0
	write := func(title string, options ...string) error {
		return r.compareAt(places, title, []string{"MB/s"}, func(dir string, _ int) ([]float64, error) {
			if err := r.settle(); err != nil {
				return nil, err
			}
			files++
			job, err := r.fio(filepath.Join(dir, fmt.Sprint(files)), append(options, "--rw=write", "--bs=1M", "--create_on_open=1")...)
			return []float64{megabytes(job.Write)}, err
		})
	}
	return errors.Join(
		write("Writes of new 256 MiB files, 1 MiB sequential, buffered; ebbfs evicts from the fifth on"),
		write("Writes of new 256 MiB files, 1 MiB sequential, direct; ebbfs evicts for each", "--direct=1"),
		randomWrites(r))
}

func randomWrites(r *rig) error {
	dir, err := r.mountEbbfs("full", fmt.Sprint(videoSize))
	if err != nil {
		return err
	}
	path, options := filepath.Join(dir, videoName), []string{"--rw=randwrite", "--bs=4k", "--direct=1", "--norandommap", "--randrepeat=0"}
	if err := writeNoise(path, videoSize); err != nil {
		return err
	}
	if _, err := r.fio(path, append(options, fmt.Sprint("--io_size=", 3*videoSize))...); err != nil {
		return err
	}
	return r.compareAt([]place{{"ebbfs", dir, false}}, "Writes, 4 KiB random, direct, on a full device after three overwrites",
		[]string{"IOPS", "us at p99", "write amplification"}, func(string, int) ([]float64, error) {
			before, beforeErr := r.status(dir)
			job, err := r.fio(path, r.timed(options...)...)
			after, afterErr := r.status(dir)
			amplification := (after.FlashWriteBytes - before.FlashWriteBytes) / (after.HostWriteBytes - before.HostWriteBytes)
			return []float64{job.Write.IOPS, job.Write.Latency.Percentile["99.000000"] / 1e3, amplification}, errors.Join(beforeErr, err, afterErr)
		})
}
