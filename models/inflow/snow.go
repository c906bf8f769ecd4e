package inflow

// bands is the number of equal parts of the watershed, from cold to warm, each with its own snow.
const bands = 3

// pack is the snow of one band: its water in mm, and the warmth and rain that have ripened it.
type pack struct{ water, heat, rain float64 }

// melt gives the pack a day's weather. It returns the water that reaches the ground.
// Snow is scaled by snowCatch, for what rain gauges miss of it.
func (s *pack) melt(p *values, ripens bool, precipitation, temperature float64) float64 {
	// Snow turns to rain over the two degrees around snowTemperature.
	rain, snow := precipitation, 0.0
	if frozen := (p[snowTemperature] + 1 - temperature) / 2; frozen >= 1 {
		rain, snow = 0, precipitation*p[snowCatch]
	} else if frozen > 0 {
		rain, snow = precipitation*(1-frozen), precipitation*frozen*p[snowCatch]
	}
	if s.water += snow; s.water == 0 {
		return rain
	}
	warmth := temperature - p[meltTemperature]
	if ripens {
		// Frost undoes the ripening, so the melt season needs no calendar.
		s.heat, s.rain = atMost(s.heat+warmth, p[ripeningHeat]), atMost(s.rain+rain, p[ripeningRain])
		if s.heat <= 0 {
			s.heat, s.rain = 0, 0
		}
	}
	if warmth <= 0 {
		return rain
	}
	const latentHeat = 80 // Of melting, over the specific heat of water, in °C.
	melted := (p[meltRate] + rain/latentHeat) * warmth
	if ripens {
		melted = p[meltRate]*s.heat/p[ripeningHeat]*exp2(1.4*log2(warmth)) + p[rainMeltRate]*s.rain/p[ripeningRain]*rain
	}
	if melted >= s.water {
		melted, *s = s.water, pack{}
	} else {
		s.water -= melted
	}
	return rain + melted
}

// atMost is min without the cost of its care for NaN.
func atMost(x, limit float64) float64 {
	if x > limit {
		return limit
	}
	return x
}
