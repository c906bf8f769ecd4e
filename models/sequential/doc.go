// Package sequential tests a developing series for a change, one value at a time.
//
// The inverse sequential test (Radok and Brown 1993) estimates a distribution's parameters
// from m baseline values, again from those and j newer ones, and turns the likelihoods of the
// two estimates into a no-change probability γ. [Test] runs it on values, and [Gaussian] on
// summaries; [Test.Scan] finds the changes in a whole record.
// [CUSUM] and [EWMA] are the classical control charts.
//
// γ is not a p-value. It decays with no change at all as j outgrows m: on white noise with
// m = 30 it is below 0.05 in a quarter of runs at j = 100 and in three quarters at j = 500.
// Bound j, slide the baseline, and calibrate the threshold.
//
// Nothing here keeps hidden state, and no result is ever NaN.
package sequential
