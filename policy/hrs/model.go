package hrs

import (
	"math"

	"ebbfs/policy"
)

// params are the weights of equation 7.
type params [4]float64

const (
	base       = iota // beta
	excitement        // omega
	correction        // alpha
	restraint         // gamma
)

const (
	// softness is s in equation 9.
	softness = 0.01
	// truncation is -ln(k_th): a view is forgotten after so many time constants.
	truncation = 7
)

// model holds what is set by hand.
type model struct {
	// excite and restrain are the kernels' time constants, 1/delta_0 and
	// 1/delta_1 in equation 8.
	excite, restrain policy.Duration
	// cold is how long a video goes unviewed before its negative event.
	cold policy.Duration
	// unused marks the terms that are switched off.
	unused [len(params{})]bool
}

func decay(elapsed, constant policy.Duration) float64 {
	return math.Exp(-float64(max(0, elapsed)) / float64(constant))
}

// kernels are Phi and Psi of equation 22 just after the last view. Since both
// decay exponentially, nothing needs updating between views.
type kernels struct {
	LastView policy.Time
	// Views is N, counted since the video was first seen.
	Views    float64
	Phi, Psi float64
}

func (m *model) phiAt(k *kernels, now policy.Time) float64 {
	return k.Phi * decay(now.Sub(k.LastView), m.excite)
}

// psiAt includes the negative event of the current cold spell.
func (m *model) psiAt(k *kernels, now policy.Time) float64 {
	if k.Views == 0 || m.unused[restraint] {
		return 0
	}
	silence := now.Sub(k.LastView)
	psi := k.Psi * decay(silence, m.restrain)
	if silence >= m.cold {
		psi += decay(silence-m.cold, m.restrain)
	}
	return psi
}

// add is Algorithm 1 for one event. The paper's line 6 lacks the minus sign.
func (m *model) add(k *kernels, e event, alpha float64) {
	k.Psi = m.psiAt(k, e.At)
	k.Phi = m.phiAt(k, e.At) + e.Views*math.Exp(-alpha*e.rank(k.Views))
	k.LastView, k.Views = e.At, k.Views+e.Views
}

// rate is the predicted views a day (equations 7 and 9).
func (m *model) rate(k *kernels, p params, now policy.Time) float64 {
	rate, _ := softplus(p[base] + p[excitement]*m.phiAt(k, now) - p[restraint]*m.psiAt(k, now))
	return rate
}

// Past this many times the softness, softplus is its asymptote.
const sharp = 20

// softplus gives equation 9 and its slope, equation 20.
func softplus(x float64) (y, slope float64) {
	if x > sharp*softness {
		return x, 1
	}
	e := math.Exp(x / softness)
	return softness * math.Log1p(e), e / (1 + e)
}

// logSoftplus stays finite where softplus would round to zero.
func logSoftplus(x float64) (y, slope float64) {
	if x < -sharp*softness {
		return math.Log(softness) + x/softness, 1 / softness
	}
	y, slope = softplus(x)
	return math.Log(y), slope / y
}
