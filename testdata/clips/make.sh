#!/bin/sh
# Remakes the clips from ffmpeg's own test sources. Needs ffmpeg with libx264.
set -eu
cd "$(dirname "$0")"

# clip NAME SOURCE TONE-HZ [FFMPEG-OPTION...]
# A key frame every second gives a seek somewhere to land.
clip() {
	name=$1 source=$2 tone=$3
	shift 3
	ffmpeg -v error -y -f lavfi -i "$source" -f lavfi -i "sine=frequency=$tone:sample_rate=22050" -t 8 \
		-c:v libx264 -preset slow -crf 33 -g 24 -pix_fmt yuv420p -threads 1 \
		-c:a aac -b:a 16k -af volume=0.3 -fflags +bitexact "$@" "$name.mp4"
}

clip pattern testsrc2=size=320x180:rate=24 440 -movflags +faststart
clip counter testsrc=size=320x180:rate=24 330 -movflags +faststart
# This one keeps its index at the end, so a player has to seek there first.
clip fractal mandelbrot=size=320x180:rate=24 220
