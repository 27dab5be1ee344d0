-- Format 1. All times are nanoseconds since 1970 in UTC.

CREATE TABLE signals (
    id   INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    type TEXT NOT NULL,
    text TEXT NOT NULL,
    unit TEXT NOT NULL
) STRICT;

-- The periods that have data. A value never holds past the end of one.
CREATE TABLE runs (
    id      INTEGER PRIMARY KEY,
    started INTEGER NOT NULL,
    ended   INTEGER NOT NULL,
    signal  INTEGER REFERENCES signals -- set for an import, NULL for a run of the plant
) STRICT;
CREATE INDEX runs_by_signal ON runs (signal);

-- Recent samples of all signals, in the order of their arrival.
CREATE TABLE log (
    id      INTEGER PRIMARY KEY,
    samples BLOB NOT NULL
) STRICT;

-- Older samples, compressed. Those of a chunk are of one signal and sorted by time.
CREATE TABLE chunks (
    id      INTEGER PRIMARY KEY,
    signal  INTEGER NOT NULL REFERENCES signals,
    first   INTEGER NOT NULL,
    last    INTEGER NOT NULL,
    count   INTEGER NOT NULL,
    samples BLOB NOT NULL
) STRICT;
CREATE INDEX chunks_by_time ON chunks (signal, last, first);

CREATE TABLE journal (
    id        INTEGER PRIMARY KEY,
    time      INTEGER NOT NULL,
    source    TEXT NOT NULL,
    condition TEXT NOT NULL,
    event     TEXT NOT NULL,
    value     TEXT NOT NULL,
    user      TEXT NOT NULL,
    text      TEXT NOT NULL,
    priority  INTEGER -- 1 to 3 for an alarm
) STRICT;
CREATE INDEX journal_by_time ON journal (time);
