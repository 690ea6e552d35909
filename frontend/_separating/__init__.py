"""One recording into a track for each talker. It takes several passes, so it is no stream."""
