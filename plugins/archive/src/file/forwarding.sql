-- Added to an archive when it is first forwarded. Samples are numbered in the order of their arrival.

CREATE TABLE forwarding (
    is_on     INTEGER NOT NULL,
    head      INTEGER NOT NULL, -- the number of the last sample
    floor     INTEGER NOT NULL, -- the outbox has the samples after this one
    bytes     INTEGER NOT NULL, -- of the outbox
    sent      INTEGER NOT NULL, -- the last sample and the last line that the server has confirmed
    sent_line INTEGER NOT NULL,
    owed_from INTEGER           -- from this time on, the server may lack samples that the outbox lacks too
) STRICT;
INSERT INTO forwarding VALUES (0, 1, 1, 0, 0, 0, -9223372036854775808);

-- Copies of the rows of the log and of imported chunks, until the server has them.
CREATE TABLE outbox (
    id      INTEGER PRIMARY KEY, -- the number of its last sample
    count   INTEGER NOT NULL,
    first   INTEGER NOT NULL,    -- none of its samples is older
    shard   INTEGER,             -- of a row of the log
    signal  INTEGER,             -- of a chunk
    samples BLOB NOT NULL
) STRICT;
CREATE INDEX outbox_by_time ON outbox (first);

-- Whoever is about to write draws a token, so two copies of an archive differ from then on.
CREATE TABLE epochs (
    id      INTEGER PRIMARY KEY,
    token   INTEGER NOT NULL UNIQUE,
    samples INTEGER NOT NULL, -- the last sample, line and entry before it
    journal INTEGER NOT NULL,
    entries INTEGER NOT NULL
) STRICT;

-- Signals whose history has gone over to another.
CREATE TABLE merged (
    old INTEGER PRIMARY KEY,
    new INTEGER NOT NULL
) STRICT;
