\echo Use "ALTER EXTENSION opkm UPDATE" to load this file. \quit
