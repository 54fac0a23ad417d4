package lia

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
)

// Model lists the typical lifecycles of a workload. Its JSON form is the file
// that "ebbfs analyze --model" writes and "lia:model=FILE" loads.
type Model struct {
	// Version is [ModelVersion].
	Version int `json:"version"`
	// DeltaP is the daily views below which a video is inactive (Definition 1).
	DeltaP   float64   `json:"delta_p"`
	Clusters []Cluster `json:"clusters"`
}

// ModelVersion is the version of the model file's format.
const ModelVersion = 1

// Cluster is a typical lifecycle.
type Cluster struct {
	// Days is the time from the peak until the daily views are down to DeltaP.
	Days  int   `json:"lifecycle_days"`
	Shape Shape `json:"shape"`
	// Share is the cluster's part of all the videos. The largest is assumed
	// until a video shows its own.
	Share float64 `json:"share"`
}

// Shape is how daily views fade.
type Shape string

// The shapes of equations 2 and 3.
const (
	Exponential Shape = "exponential"
	PowerLaw    Shape = "power-law"
)

const (
	mostClusters     = 64
	longestLifecycle = 3650
	largestDeltaP    = 1e9
)

// paperModel has the medoids of section 2.5 and the counts of Table 3.
func paperModel() Model {
	return Model{ModelVersion, 1, []Cluster{{7, Exponential, 0.58}, {26, PowerLaw, 0.42}}}
}

func parseModel(data []byte) (Model, error) {
	var m Model
	if err := json.Unmarshal(bytes.TrimPrefix(data, []byte("\uFEFF")), &m); err != nil {
		return m, fmt.Errorf("not a model file from 'ebbfs analyze --model': %w", err)
	}
	switch {
	case m.Version == 0:
		return m, errors.New("not a model file from 'ebbfs analyze --model': it has no version")
	case m.Version != ModelVersion:
		return m, fmt.Errorf("version is %d: this ebbfs reads version %d", m.Version, ModelVersion)
	case m.DeltaP <= 0 || m.DeltaP > largestDeltaP:
		return m, fmt.Errorf("delta_p is %g: want a number above 0, up to %g", m.DeltaP, largestDeltaP)
	case len(m.Clusters) == 0 || len(m.Clusters) > mostClusters:
		return m, fmt.Errorf("it has %d clusters: want 1 to %d", len(m.Clusters), mostClusters)
	}
	for i, cluster := range m.Clusters {
		if err := cluster.check(); err != nil {
			return m, fmt.Errorf("cluster %d: %w", i+1, err)
		}
	}
	return m, nil
}

func (c Cluster) check() error {
	switch {
	case c.Days < 1 || c.Days > longestLifecycle:
		return fmt.Errorf("lifecycle_days is %d: want 1 to %d", c.Days, longestLifecycle)
	case c.Shape != Exponential && c.Shape != PowerLaw:
		return fmt.Errorf("shape is %q: want %s or %s", c.Shape, Exponential, PowerLaw)
	case c.Share < 0 || c.Share > 1:
		return fmt.Errorf("share is %g: want 0 to 1", c.Share)
	}
	return nil
}

// lifecycles returns the days of the shortest cluster and of the longest.
func (m Model) lifecycles() (shortest, longest int) {
	shortest = longestLifecycle
	for _, cluster := range m.Clusters {
		shortest, longest = min(shortest, cluster.Days), max(longest, cluster.Days)
	}
	return shortest, longest
}

// Views is the daily views of one of the cluster's videos, age days after its
// peak, by equation 2 or 3. A peak of deltaP or less has nowhere to fade to,
// and stays level.
func (c Cluster) Views(peak, deltaP float64, age int) float64 {
	if peak <= deltaP {
		return peak
	}
	fallen := float64(age) / float64(c.Days)
	if c.Shape == PowerLaw {
		fallen = math.Log(float64(age)+1) / math.Log(float64(c.Days)+1)
	}
	return peak * math.Exp(-fallen*math.Log(peak/deltaP))
}

// classify returns the cluster under which a pulse's views are most likely, if
// they are Poisson. views[i] came firstAge+i days after the peak.
func (m Model) classify(peak float64, firstAge int, views []uint32) (best Cluster) {
	// rarest keeps a cluster with no share, and a far tail, from being impossible.
	const rarest = 1e-3
	bestScore := math.Inf(-1)
	for _, cluster := range m.Clusters {
		score := math.Log(max(cluster.Share, rarest))
		for i, seen := range views {
			expected := max(cluster.Views(peak, m.DeltaP, firstAge+i), rarest)
			score += float64(seen)*math.Log(expected) - expected
		}
		if score > bestScore {
			best, bestScore = cluster, score
		}
	}
	return best
}
