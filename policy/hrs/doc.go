// Package hrs predicts each video's rate of views with a point process, after
// Zhang, Zhou, Wu, Hu, Zheng, Chen and Guo, "Optimizing Video Caching at the
// Edge: A Hybrid Multi-Point Process Approach" (2022). Equation numbers are the
// paper's, and rates are in views a day.
//
// A view raises the rate (Hawkes), a cold spell lowers it (reactive), and each
// view counts for less as the audience is used up (self-correcting). [HRS] keeps
// the videos with the highest rates. [PopCaching] is the paper's learning baseline.
package hrs
