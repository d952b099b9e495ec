\echo Use "ALTER EXTENSION opkm UPDATE" to load this file. \quit

ALTER TYPE opkm_overlap ADD VALUE 'streak';
