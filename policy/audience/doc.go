// Package audience caches the parts of videos that are really watched, after
// Maggi, Gkatzikis, Paschos and Leguay, "Adapting Caching to Audience
// Retention Rate: Which Video Chunk to Store?" (2015). Equation numbers are
// the paper's.
//
// Audience retention R(x) is the share of a video's viewers who watch position
// x, from 0 to 1. It has nothing to do with the retention of flash cells.
package audience
