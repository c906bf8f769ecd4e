package expect

import "github.com/gaugewatch/gaugewatch/detector/internal/codec"

// The forecasts that a baseline blends.
const (
	fromRecentDays = iota
	fromUsualDay
	fromDayType
	fromWeek
	fromOnePeriod
	fromTwoPeriods
	fromEarlierLevel
	forecastCount
)

type forecasts [forecastCount]float64

const (
	blendMemory = 1000 // blocks
	blendPrior  = 8    // the starting weights count as this many blocks
)

// startingWeights suit a series with a daily cycle.
func startingWeights() forecasts {
	return forecasts{fromRecentDays: 0.3, fromUsualDay: 0.6, fromDayType: 0.3}
}

// A blend weighs several forecasts by least squares, so that each series relies on those that suit it.
type blend struct {
	weights forecasts
	gram    [forecastCount * (forecastCount + 1) / 2]float32 // lower triangle of the forecasts' second moments
	cross   [forecastCount]float32
	count   int
}

func (b *blend) predict(f *forecasts) (sum float64) {
	for i := range f {
		sum += b.weights[i] * f[i]
	}
	return sum
}

// learn takes forecasts and their outcome, which count in multiples of scale.
func (b *blend) learn(f *forecasts, outcome, scale float64) {
	b.count++
	rate, at := 1/float32(min(b.count, blendMemory)), 0
	var scaled [forecastCount]float32
	for i := range f {
		// Far smaller numbers would be slow denormals in the products, and far larger ones would overflow.
		if x := f[i] / scale; x > 1e-6 || x < -1e-6 {
			scaled[i] = float32(Clip(x, 1e6))
		}
		b.cross[i] += rate * (scaled[i]*float32(outcome/scale) - b.cross[i])
		for j := range i + 1 {
			b.gram[at] += rate * (scaled[i]*scaled[j] - b.gram[at])
			at++
		}
	}
}

// refit solves the normal equations by elimination, with a ridge towards the starting weights.
func (b *blend) refit() {
	var rows [forecastCount][forecastCount + 1]float64
	start, at := startingWeights(), 0
	for i := range rows {
		for j := range i + 1 {
			if b.gram[at] < 1e-20 && b.gram[at] > -1e-20 {
				b.gram[at] = 0
			}
			rows[i][j], rows[j][i] = float64(b.gram[at]), float64(b.gram[at])
			at++
		}
		if b.cross[i] < 1e-20 && b.cross[i] > -1e-20 {
			b.cross[i] = 0
		}
		ridge := (blendPrior + rows[i][i]) / float64(min(b.count, blendMemory)+1)
		rows[i][i] += ridge
		rows[i][forecastCount] = float64(b.cross[i]) + ridge*start[i]
	}
	for i := range rows {
		for j := range rows {
			if factor := rows[j][i] / rows[i][i]; j != i {
				for k := i; k <= forecastCount; k++ {
					rows[j][k] -= factor * rows[i][k]
				}
			}
		}
	}
	for i := range rows {
		b.weights[i] = Clip(rows[i][forecastCount]/rows[i][i], 2)
	}
}

func (b *blend) code(c *codec.Coder) {
	c.Floats(b.weights[:])
	c.Floats32(b.gram[:])
	c.Floats32(b.cross[:])
	c.Int(&b.count)
	c.Check(b.count >= 0, "a negative count")
}
