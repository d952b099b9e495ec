set terminal svg size 900,400 font "sans-serif,13" background "white"
set output "docs/example.svg"

# A row of matches.dat: the match's number, the position in it, the day, the high, and whether it is ignored.
matches = "build/matches.dat"
stats matches using 1 nooutput
count = STATS_max
high_of(number) = column(1) == number ? column(4) : NaN

set border 3 linecolor "#777777"
set tics nomirror textcolor "#444444"
unset key
set style line 1 linecolor "#0b62b0" linewidth 2 pointtype 7 pointsize 0.7
set style line 2 linecolor "#d9480f" linewidth 2.5 pointtype 2 pointsize 1.3
set style line 3 linecolor "#222222" linewidth 2 pointtype 7 pointsize 0.7
set multiplot

set origin 0, 0.45
set size 1, 0.55
set title "Seattle's daily high in °C, and where the pattern occurs with k = 1. A cross marks the ignored day."
set xtics 365.25 * 86400 time format "%Y"
unset mxtics
set ytics 10
set autoscale xfix
date(n) = timecolumn(n, "%Y-%m-%d")
plot "build/series.dat" using (date(1)):2 with lines linecolor "#c8c8c8", \
     for [number = 1:count] matches using (date(3)):(high_of(number)) with lines linestyle 1 linewidth 3, \
     matches using (date(3)):($2 == 5 ? $4 : NaN):(sprintf("%d", $1)) with labels offset 0, 0.8 textcolor "#0b62b0"

set size 1.0 / (count + 1), 0.45
unset xtics
set xrange [0.3:8.7]
set offsets 0, 0, graph 0.12, graph 0.12
set autoscale yfix
set ytics 2

set origin 0, 0
set title "the pattern"
plot "build/pattern.dat" with linespoints linestyle 3

set ytics 4
do for [number = 1:count] {
    first_day = system(sprintf("awk '$1 == %d { print $3; exit }' %s", number, matches))
    set origin number / (count + 1.0), 0
    set title sprintf("%d: %s", number, first_day)
    plot matches using 2:(high_of(number)) with lines linestyle 1, \
         matches using 2:($5 == 1 ? NaN : high_of(number)) with points linestyle 1, \
         matches using 2:($5 == 1 ? high_of(number) : NaN) with points linestyle 2
}
unset multiplot
