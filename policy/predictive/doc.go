// Package predictive keeps the videos with the most views ahead of them, after
// Famaey, Iterbeke, Wauters and De Turck, "Towards a predictive cache
// replacement strategy for multimedia content" (2013). Equation numbers are the
// paper's.
//
// Four curves are fitted to each video's cumulative views, and one of them is
// extended over the prediction window. [PLFU] picks it by its record so far,
// [OPLFU] by looking ahead, and [PPLFU] counts the future itself.
package predictive
