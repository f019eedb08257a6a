function worker(url, study)
% An Obverse worker over HTTP, for MATLAB and Octave. Replace `simulate` with your own.
%
%   worker('http://127.0.0.1:8080', 'can')
%
% It posts with curl, because Octave's webwrite form-encodes every body and so cannot send JSON.

% Nothing can heartbeat while a simulation runs, so the lease must outlast the slowest one.
leaseSeconds = 2 * 3600;

% Not from rand, which gives the same numbers in every MATLAB session.
[~, session] = fileparts(tempname);
[~, host] = system('hostname');
found = jsondecode(call(url, 'GetStudy', struct('study', study)));
from = struct('study', study, 'studyUid', found.study.uid, 'worker', [strtrim(host) '-' session]);

asks = 0;
while true
    asks = asks + 1;
    ask = from;
    ask.requestId = sprintf('%s-%d', from.worker, asks);
    ask.waitSeconds = 30;
    ask.byName = true;
    ask.leaseSeconds = leaseSeconds;
    text = call(url, 'Ask', ask);
    reply = jsondecode(text);
    if strcmp(reply.outcome, 'ASK_OUTCOME_FINISHED'), break; end
    if strcmp(reply.outcome, 'ASK_OUTCOME_WAIT'), continue; end

    tell = from;
    tell.results = {evaluate(reply.trials(1).id, exactly(reply.trials(1).params, text))};
    told = jsondecode(call(url, 'Tell', tell));
    if strcmp(told.receipts(1).verdict, 'VERDICT_REFUSED')
        error('obverse:refused', '%s: %s', told.receipts(1).error, jsonencode(tell.results));
    end
end
fprintf(2, '%s has finished\n', study);
end

function outputs = simulate(params)
% Gives a number for each output, or a vector for the residuals of a least-squares objective.
radius = params.radius;
height = params.height;
seconds = str2double(getenv('SIMULATION_SECONDS'));
if seconds > 0, pause(seconds); end
if height > 8 * radius, error('can:mesh', 'too slender to mesh'); end
outputs.area = 2 * pi * radius * (radius + height);
outputs.volume = pi * radius * radius * height;
end

function params = exactly(params, reply)
% Reads the numbers again, since Octave's jsondecode can change their last digits.
text = regexp(reply, '"params":\s*\{((?:[^}"]|"(?:[^"\\]|\\.)*")*)', 'tokens', 'once');
for pair = regexp(text{1}, '(?<!\\)"([^"]*)":\s*(-?\d[^,]*)', 'tokens')
    params.(matlab.lang.makeValidName(pair{1}{1})) = str2double(pair{1}{2});
end
end

function result = evaluate(id, params)
result.trialId = id;
try
    outputs = simulate(params);
    for name = fieldnames(outputs)'
        % As text, since Octave's jsonencode writes 1e-17 as 0. NaN fails the trial.
        texts = arrayfun(@(v) mat2str(double(v), 17), outputs.(name{1})(:), 'UniformOutput', false);
        if isscalar(texts)
            result.outputs.(name{1}) = texts{1};
        else
            result.residuals.(name{1}).values = texts;
        end
    end
catch failure
    result.failure.reason = failure.message;
end
end

function text = call(url, method, request)
% Sends the very same request until the server answers it.
while true
    [status, text] = post([url '/obverse.v1.OptimizerService/' method], jsonencode(request));
    if status == 200, return; end
    if ~ismember(status, [0 502 503 504])
        error('obverse:call', '%s: %s (HTTP %d)', method, text, status);
    end
    fprintf(2, '%s: %s; trying again\n', method, strtrim(text));
    pause(1);
end
end

function [status, text] = post(url, body)
% The status is 0 if no whole reply came.
path = tempname;
file = fopen(path, 'w', 'native', 'UTF-8');
cleanup = onCleanup(@() delete(path));
fprintf(file, '%s', body);
fclose(file);
% The token goes through a pipe, since anyone on this machine can read a command's arguments.
header = 'printf "Authorization: Bearer %s" "$OBVERSE_TOKEN"';
if ispc, header = 'echo Authorization: Bearer %OBVERSE_TOKEN%'; end
[failed, text] = system([header '| curl --silent --show-error --stderr - --max-time 60 --header @- ' ...
    '--header "Content-Type: application/json" --write-out "%{http_code}" ' ...
    '--data-binary "@' path '" "' url '"']);
status = 0;
if ~failed, status = str2double(text(end-2:end)); end
text = text(1:end-3);
end
