% Writes the files of this folder: one link of 12 vectors at 8x2, in each of Octave's formats.
randn("state", 1); rand("state", 1);
gauss = @(varargin) round(64 * complex(randn(varargin{:}), randn(varargin{:}))) / 64;
H = gauss(8, 2, 12);
H(:, :, 1) = real(H(:, :, 1));  % in a cell, this one is stored as a real matrix
s = complex(2 * randi(8, 2, 12) - 9, 2 * randi(8, 2, 12) - 9) / sqrt(42);
y = zeros(8, 12);
for k = 1:12, y(:, k) = round(1024 * H(:, :, k) * s(:, k) + 32 * gauss(8, 1)) / 1024; end
N0 = 1 / 512;
clear gauss s

% The same link, held in other ways.
H_cell = squeeze(num2cell(H, [1 2])); y_cell = num2cell(y, 1);
H_grid = reshape(H_cell, 3, 4); y_grid = reshape(y_cell, 3, 4);
frames = struct("csi", H_cell', "rx", y_cell, "noise", N0, "note", "x");
nested.link = struct("csi", H, "rx", y);
H_re = int16(64 * real(H)); H_im = int16(64 * imag(H)); y_64 = 64 * y; N0_64 = uint8(8);
global H_global; H_global = H;
N0_range = N0:N0:12 * N0;
H_eye = 2 * eye(8, 2);

% What else a workspace holds.
Aa = "\n# name: H\n# type: scalar\n1\n"; Ab = ["abc"; "def"]; Ac = repmat("#", [2 2 2]); Ad = "";
Ae = []; Af = {1, "x"; [1 2], {2}}; Ag = cell(1, 1, 2); Ah = struct(); Ai = struct("a", {});
Aj = true; Ak = [true false]; Al = sparse([1 0; 0 2i]); Am = 1i * eye(2); An = [NA Inf -Inf];
Ao = single(2); Ap = 1 + 2i; Aq = {}; Ar = 1:0; As = struct("name", "Z\303\274rich", "kind", "QPSK");
save -v6 v6.mat
save -v7 v7.mat
At = @sin; Au = @(x) x + k + N0; Av = eye(2)(:, [2 1]); Aw = {At, Au};
save -hdf5 hdf5.h5
save -float-hdf5 float_hdf5.h5 H y N0
H_single = single(H); Ax = inline("x + 1");
save_header_format_string("# Created by Octave");
save text.mat
save -zip zip.mat H y N0
save -binary binary.mat N0
save -ascii ascii.txt N0_range
H = H(:, :, 2); y = y(:, 2);
save -v4 v4.mat Ab H y N0
system("gzip -9nf hdf5.h5 float_hdf5.h5 v6.mat text.mat");
