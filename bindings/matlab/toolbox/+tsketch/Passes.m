classdef Passes < tsketch.internal.Stream
    % PASSES  L(A)(:, :, i) ~ Q{i} * C{i} * P{i}', in a few passes over blocks of whole tubes.
    %
    %   passes = tsketch.Passes([M N P], K) or tsketch.Passes([M N P], 'Tol', T) runs the method 'auto'
    %   on data that can be read again. In each pass add every tube exactly once, in any order:
    %
    %     while ~passes.done
    %         for j = 1:N
    %             passes.add(A(:, j, :), [1 j 1]);
    %         end
    %         passes.advance();
    %     end
    %     F = passes.finish();
    %
    %   The options are Transform, SliceAxes, Missing, Operator, Oversample, PowerIters, Seed and Threads, as
    %   in tsketch.approximate, and Pilot, Class and Complex, as in tsketch.Sketch. The size has up to 8
    %   elements.
    %
    %   A mask in Missing is that of the whole array. For blocks that bring their own, give 'Missing', NaN
    %   here, and call passes.add(BLOCK, OFFSET, 'Missing', MASK).
    %
    %   To share a pass, give each worker tsketch.Passes.fromBytes(passes.toBytes()) to add its blocks to,
    %   and call passes.setState with the sum of all state() columns before you advance. A worker's
    %   offsets need a subscript for every dimension.
    %
    %   It is a handle: t = passes names the same object.
    %
    %   See also tsketch.Sketch, tsketch.approximate, tsketch.checkSignatures.

    properties (Dependent, SetAccess = private)
        done       % whether no pass remains
        completed  % how many passes have ended
    end

    methods

        function self = Passes(varargin)
            self.Kind = 'passes';
            if nargin > 0
                self.Id = tsketch.internal.tsketch_mex('passes.create', varargin{:});
            end
        end

        function advance(self, varargin)
            % ADVANCE  End a pass, and plan the next if one is needed. The only option is Threads.
            self.call('advance', varargin{:});
        end

        function F = finish(self, varargin)
            % FINISH  The result, which can be taken once. Options: Threads and Progress.
            F = self.call('result', varargin{:});
        end

        function value = get.done(self)
            value = self.info('done');
        end

        function value = get.completed(self)
            value = self.info('completed');
        end

    end

    methods (Static)

        function self = fromBytes(varargin)
            % FROMBYTES  A copy of the current pass with a state of zeros, which cannot advance.
            self = tsketch.Passes();
            self.Id = tsketch.internal.tsketch_mex('passes.fromBytes', varargin{:});
        end

    end
end
