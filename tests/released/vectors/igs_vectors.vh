// The build that these vectors are for, and their lengths.
localparam integer NR = 16;
localparam integer NT = 2;
localparam integer Y_LANES = 8;
localparam integer COMPRESS_W = 0;
localparam integer LLR_BITS = 10;
localparam integer LLR_FRAC = 3;
localparam integer LLR_NEGATE = 0;
localparam integer H_BEATS = 112;
localparam integer Y_BEATS = 18;
localparam integer LLR_BEATS = 18;
