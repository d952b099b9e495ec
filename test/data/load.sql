CREATE TABLE weather (day date PRIMARY KEY, rain numeric, high numeric, low numeric, wind numeric, sky text);
\copy weather FROM 'test/data/seattle-weather.csv' (FORMAT csv, HEADER)
CREATE TABLE co2 (day date PRIMARY KEY, ppm numeric);
\copy co2 FROM 'test/data/co2.csv' (FORMAT csv, HEADER)
