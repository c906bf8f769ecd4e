// Package spectral finds changes in a series from its evolutionary spectrum (Rao and Yu 1986,
// after Rao and Shapiro 1970).
//
// An [Estimator] gives the log spectrum of each window of L values. [Deviation] measures how far
// the newest spectrum lies from the mean of the last L′, and a [Level] turns that distance into a
// verdict and the smoothing constant of an adaptive forecast. [Analyze] does it all for a record.
//
// A step disturbs the spectrum twice: as it enters the window, and again as it leaves, about L
// values later. The paper's levels are also nominal: on white noise, P = 0.99 fires on about 7%
// of values. A live detector must suppress the echo and calibrate its own threshold.
package spectral
